import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common'
import { HttpAdapterHost } from '@nestjs/core'
import { ApiError } from './api-error.js'

@Catch()
export class ErrorsFilter implements ExceptionFilter {
  constructor(private readonly host: HttpAdapterHost) {}

  catch(error: unknown, context: ArgumentsHost): void {
    const [status, message] = describe(error)
    this.host.httpAdapter.reply(context.switchToHttp().getResponse(), { failed: message }, status)
  }
}

function describe(error: unknown): [status: number, message: string] {
  if (error instanceof ApiError) return [error.status, error.message]
  if (error instanceof HttpException) return [error.getStatus(), error.message]
  return [500, 'Something went wrong']
}
