import { errorsOf } from '../core/errors/catalog.js'

export const STORE_CODES = { STORE_FULL: 503, STORE_UNAVAILABLE: 503 } as const

export const storeError = errorsOf(STORE_CODES)
