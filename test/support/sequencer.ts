import { BaseSequencer } from 'vitest/node'

/** Left to go by size, Vitest would start these last, and one core would then idle while they run. */
const LONGEST = /types\.test|service\.test|resume\/(routes|instances|redis)\.test|browser\.test|docs\/feeds/

export default class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => (LONGEST.test(moduleId) ? 0 : 1)
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b))
  }
}
