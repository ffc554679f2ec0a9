/** The quick mode tries a fifth of each property's cases. `CASES=20` tries twenty times as many. */
const FACTOR = Number(process.env.CASES ?? (process.env.MODE === 'quick' ? 0.2 : 1))

/** The parameters of a property-based test. */
export const seeded = (cases, seed = 20_261_218) => ({ seed, numRuns: Math.ceil(cases * FACTOR) })
