// Exact arithmetic on floats, and series that break running sums.
const SCALE = 2 ** 100

/** Running sums in BigInt, where subtracting is safe. Values must be finite multiples of 2^-100. */
export class ExactSums {
  count = 0n
  sum = 0n
  magnitude = 0n
  squares = 0n

  add(value, sign = 1n) {
    const scaled = BigInt(value * SCALE)
    this.count += sign
    this.sum += sign * scaled
    this.magnitude += sign * (scaled < 0n ? -scaled : scaled)
    this.squares += sign * scaled * scaled
  }

  /** The relative errors of a window's results: the mean's beside the mean magnitude, as cancellation allows. */
  errorsOf(window) {
    const { count, sum, magnitude, squares } = this
    const relative = (actual, exact, size) => (actual === exact ? 0 : Math.abs(actual - exact) / size)
    const n = Number(count)
    const variance = Number(count * squares - sum * sum) / SCALE / SCALE / n / n
    return {
      mean: relative(window.mean(), Number(sum) / SCALE / n, Number(magnitude) / SCALE / n),
      variance: relative(window.variance(0), variance, variance),
    }
  }
}

export const SERIES = {
  uniform: (random) => random() - 0.5,
  'millisecond timestamps': (random, i) => 1.7e12 + i / 64 + random(),
  'offset 1e15, spread 1': (random) => 1e15 + random(),
  'rare outliers of 1e17': (random) => (random() < 0.002 ? 1e17 : random()),
  'constant 0.1, with rare steps': (random) => (random() < 0.001 ? 7 : 0.1),
  'rising and falling runs': (random, i) => Math.abs((i % 3000) - 1500) ** 3 + random(),
  'sizes from 1e-3 to 1e15': (random) => 10 ** (18 * random() - 3),
}
