import { ApiError } from './api-error.js'

export async function staysInOwnOrg(request) {
  const orgId = request.body?.orgId
  if (orgId !== undefined && orgId !== request.session.user.orgId) throw new ApiError(403, 'Not your organisation')
}

export async function scopeToTenant(request) {
  request.query.tenant = request.session.user.tenant
}
