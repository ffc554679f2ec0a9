import { createClient } from 'headgate/client'
import type { routes } from '../routes.js'

export const api = createClient<typeof routes>({ baseUrl: '/api' })
