// Imports one contender in a new process, and reports the CPU time of that in milliseconds.
const schema = { type: 'object', properties: { id: { type: 'integer' } } }

async function headgate(adapter) {
  const [{ route }] = await Promise.all([import('../dist/index.js'), import(`../dist/${adapter}/index.js`)])
  return () => route({ method: 'GET', path: '/', query: schema, handler() {} })
}

async function fastify() {
  const { default: Fastify } = await import('fastify')
  return () =>
    Fastify()
      .get('/', { schema: { querystring: schema } }, () => '')
      .ready()
}

const LOAD = {
  'headgate-fastify': () => headgate('fastify'),
  'headgate-express': () => headgate('express'),
  'fastify-readable': fastify,
}

const before = process.cpuUsage()
const spent = () => Object.values(process.cpuUsage(before)).reduce((sum, part) => sum + part) / 1000

const declare = await LOAD[process.argv[2]]()
const imported = spent()
await declare()
process.send({ imported, declared: spent() }, () => process.disconnect())
