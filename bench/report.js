export const NAMES = {
  'headgate-fastify': 'headgate on Fastify',
  'headgate-express': 'headgate on Express',
  'fastify-sse': '@fastify/sse',
  'fastify-readable': 'Fastify alone',
  'fastify-grouped': 'Fastify, grouped by hand',
  'express-write': 'Express alone',
  hono: 'Hono',
  orpc: 'oRPC',
  'bare-http': 'bare node:http',
}

/** The one that serves only the wide rows is left out of other measurements. */
export const general = (names) => names.filter((name) => name !== 'fastify-grouped')

export const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)]
export const median = (values) => quantile(values, 0.5)

/** Measures each of `names` in turn, round after round, so that a slow minute of the machine hits them all. */
export async function interleaved(names, rounds, measure) {
  const samples = Object.fromEntries(names.map((name) => [name, []]))
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 ? names.toReversed() : names) samples[name].push(await measure(name))
  }
  return samples
}

export const medians = (samples, pick = (sample) => sample) =>
  Object.fromEntries(Object.entries(samples).map(([name, values]) => [name, median(values.map(pick))]))

const figure = (value) => value.toLocaleString('en', { maximumSignificantDigits: 3 })

/** Prints one measurement. `rivals` gives the one or more names that a contender of headgate's is compared with. */
export function print(title, figures, rivals = () => undefined) {
  console.log(`\n${title}`)
  for (const [name, value] of Object.entries(figures)) {
    const others = name.startsWith('headgate') ? [rivals(name)].flat().filter((rival) => rival in figures) : []
    const ratio = others.map((rival) => `  ${(value / figures[rival]).toFixed(2)}× ${NAMES[rival] ?? rival}`).join('')
    console.log(`  ${(NAMES[name] ?? name).padEnd(28)}${figure(value).padStart(12)}${ratio}`)
  }
}
