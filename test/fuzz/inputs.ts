// The texts that are made from a target's sample.

/** Marks the places in a sample where a long run goes. */
const SLOT = '§'

/** What a run repeats. Where there are two, each takes half of it. */
const UNITS = [
  ...Array.from(' \t\r\n\0a01.,;:|=&%+-_/\\"\'[]{}(<@?#*~é\u00a0\u2028\ufdfa😀', (character) => [character]),
  ...['\r\n', ',\n', '""', '\\"', '%41', '%2F', '/.', '[]', '[0]', '1,', ',000', 'a.', 'a-', ':@', ';a=', 'a/a,'].map(
    (unit) => [unit],
  ),
  // Combining marks in the wrong order, and a letter that decomposes to one.
  ['\u0301', '\u0316'],
  ['\u0301', '\uff9e'],
  // Back-references inside nested groups.
  ['(', '\\1'],
]

/** Gives whole numbers below a bound, the same ones for the same seed. */
export function randomOf(seed: number): (bound: number) => number {
  let state = seed
  return (bound) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0
    return Math.floor((state / 2 ** 32) * bound)
  }
}

export const plain = (sample: string) => sample.replaceAll(SLOT, '')

/** Each kind of run in each slot of a sample, at any length. */
export function* runsIn(sample: string): Generator<{ name: string; ofLength: (length: number) => string }> {
  const parts = sample.split(SLOT)
  for (let slot = 1; slot < parts.length; slot++) {
    const [before, after] = [parts.slice(0, slot).join(''), parts.slice(slot).join('')]
    for (const units of UNITS) {
      const run = (length: number) => units.map((unit) => unit.repeat(length / units.length / Buffer.byteLength(unit)))
      yield {
        name: `a run of ${JSON.stringify(units)} after ${JSON.stringify(before.slice(-20))}`,
        ofLength: (length) => before + run(length).join('') + after,
      }
    }
  }
}

/** A sample with a few pieces dropped, repeated, moved or replaced. */
export function mutated(sample: string, random: (bound: number) => number): string {
  let text = plain(sample)
  for (let edits = 1 + random(4); edits > 0; edits--) {
    const [start, from] = [random(text.length + 1), random(text.length + 1)]
    const end = start + random(6)
    const choices = [
      '',
      text.slice(start, end).repeat(2 + random(100)),
      text.slice(from, from + random(12)),
      UNITS[random(UNITS.length)]!.join(''),
    ]
    text = text.slice(0, start) + choices[random(choices.length)] + text.slice(end)
  }
  return text
}
