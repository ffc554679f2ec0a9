/** A reporter that names the tests that were not steady, and ends the run with one plain line, for tools that read the output. */
export default class Totals {
  onTestRunEnd(modules, unhandledErrors) {
    const tests = modules.flatMap((module) => [...module.children.allTests()])
    for (const test of tests.filter((one) => one.diagnostic()?.flaky)) {
      console.log(`Passed only at the second try: ${test.fullName}: ${test.result().errors?.[0]?.message}`)
    }
    const states = tests.map((test) => test.result().state)
    const count = (state) => states.filter((each) => each === state).length
    const broken = modules.filter((module) => module.errors().length > 0).length + unhandledErrors.length
    console.log(`${count('passed')} passed, ${count('failed') + broken} failed, ${count('skipped')} skipped`)
  }
}
