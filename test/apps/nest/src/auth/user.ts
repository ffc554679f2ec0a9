export interface User {
  name: string
  shop: string
  role: 'clerk' | 'viewer'
}

declare global {
  namespace Express {
    interface Request {
      user: User
    }
  }
}

declare module 'fastify' {
  interface FastifyRequest {
    user: User
  }
}
