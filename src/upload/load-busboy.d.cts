export function loadBusboy(): typeof import('@fastify/busboy')
