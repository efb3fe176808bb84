// Prints the table of docs/internals/statistics.md: the worst errors beside exact arithmetic.
import { RollingWindow } from 'ringlet'
import { ExactSums, SERIES } from '../support/exact'
import { seeded } from '../support/storage'

for (const [name, next] of Object.entries(SERIES)) {
  const cells = [1000, 1_000_000].flatMap((size) => {
    const [window, exact, random] = [new RollingWindow(size), new ExactSums(), seeded(1)]
    const values = Float64Array.from({ length: 2 * size + 20_000 }, (_, i) => next(random, i))
    const worst = { mean: 0, variance: 0 }
    for (const [i, value] of values.entries()) {
      window.add(value)
      exact.add(value)
      if (i >= size) exact.add(values[i - size], -1n)
      for (const [key, error] of Object.entries(exact.errorsOf(window))) worst[key] = Math.max(worst[key], error)
    }
    return Object.values(worst).map((error) => error.toExponential(0))
  })
  console.log(`| ${name} | ${cells.join(' | ')} |`)
}
