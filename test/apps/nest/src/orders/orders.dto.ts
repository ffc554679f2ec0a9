import { IsInt, IsOptional, IsString, Min } from 'class-validator'

export class NewOrderDto {
  @IsString()
  product!: string

  @IsInt()
  @Min(1)
  quantity!: number
}

export class ExportQueryDto {
  @IsOptional()
  @IsString()
  product?: string
}
