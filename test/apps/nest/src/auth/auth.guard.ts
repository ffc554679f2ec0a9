import {
  type CanActivate,
  type ExecutionContext,
  ForbiddenException,
  Injectable,
  UnauthorizedException,
} from '@nestjs/common'
import { Reflector } from '@nestjs/core'
import type { Request } from 'express'
import type { FastifyRequest } from 'fastify'
import type { User } from './user.js'

export const Role = Reflector.createDecorator<User['role']>()

const USERS = new Map<string | undefined, User>([
  ['Bearer ada', { name: 'Ada', shop: 'north', role: 'clerk' }],
  ['Bearer bob', { name: 'Bob', shop: 'south', role: 'viewer' }],
])

@Injectable()
export class AuthGuard implements CanActivate {
  constructor(private readonly reflector: Reflector) {}

  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<Request | FastifyRequest>()
    const user = USERS.get(request.headers.authorization)
    if (!user) throw new UnauthorizedException('Log in first')
    const role = this.reflector.get(Role, context.getHandler())
    if (role && role !== user.role) throw new ForbiddenException(`Only for a ${role}`)
    request.user = user
    return true
  }
}
