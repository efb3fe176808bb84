// Values at the ends of what a double can do, in every way that statistics are worked out.
import test from 'ava'
import { RollingWindow, TypedRing } from 'ringlet'
import { addon } from '../support/internal'
import { seeded } from '../support/storage'

const repeat = (count, ...values) => new Array(count).fill(values).flat()

/** Short and long take different paths, and so do a window that is read after each value and one that is not. */
function holders(values, before = 0) {
  const ring = new TypedRing(Float64Array, values.length)
  const [eager, lazy] = [new RollingWindow(values.length), new RollingWindow(values.length)]
  for (const value of [...repeat(before, 0), ...values]) {
    ring.push(value)
    lazy.add(value)
    eager.add(value)
    for (let read = 0; read < 2; read++) eager.quantile(0.5, eager.sum())
  }
  return [ring, eager, lazy]
}

test('a mean lies within its values', (t) => {
  for (const value of [0.1, -0.1, 1 / 3, 1e-310, 1.7e308]) {
    for (const count of [3, 7, 49, 130, 1001]) {
      for (const holder of holders([...repeat(count, value), NaN].slice(0, count + (count % 2 ? 0 : 1)), count)) {
        t.true(holder.mean() === value && holder.stddev() === 0, `${count} of ${value}`)
      }
    }
  }
})

test('no step overflows or underflows unless the result does', (t) => {
  const near = (actual, expected) => t.true(Math.abs(actual / expected - 1) < 1e-13, `${actual} is not ${expected}`)
  for (const count of [1, 2, 30, 100, 700]) {
    for (const holder of holders(repeat(count, 1e308, 1e308)))
      t.deepEqual([holder.mean(), holder.sum()], [1e308, Infinity])
    for (const holder of holders(repeat(count, 1e308, -1e308))) {
      t.deepEqual([holder.sum(), holder.mean(), holder.variance(), holder.median()], [0, 0, Infinity, 0])
      near(holder.stddev(0), 1e308)
    }
    for (const holder of holders(repeat(count, 1e154, -1e154))) near(holder.variance(0), 1e308)
    for (const holder of holders(repeat(count, 3e-200, 1e-200))) near(holder.stddev(0), 1e-200)
    for (const holder of holders(repeat(count, 1e308, 1e308, -Infinity))) {
      t.deepEqual([holder.sum(), holder.mean(), holder.stddev()], [-Infinity, -Infinity, NaN])
    }
    const [ring] = holders(repeat(count, 1e308, 1e308, -1e308, -1e308))
    t.is(ring.dot(repeat(4 * count, 1)), 0)
  }
})

test('values that have left do not decide whether a sum overflows', (t) => {
  for (let before = 0; before < 8; before++) {
    for (const holder of holders([1e308, 1e308, -1e308, -1e308], before)) t.is(holder.sum(), 0)
  }
})

test('a rank that should be whole is', (t) => {
  for (const scale of [1, 50]) {
    for (let percent = 1; percent < 100; percent += scale === 1 ? 1 : 6) {
      const values = [...repeat(percent * scale, -Infinity), 8, ...repeat((100 - percent) * scale, Infinity)]
      for (const holder of holders(values))
        t.deepEqual([holder.quantile(percent / 100), ...holder.quantiles([percent / 100])], [8, 8])
    }
  }
})

test.serial('a huge or tiny spread is right as values come and go, and no read goes over all of them', (t) => {
  const { reduce } = addon()
  const random = seeded(5)
  for (const next of [
    (i) => (i % 700 === 300 ? Number.MAX_VALUE : random()),
    (i) => random() * (i % 1500 < 900 ? 1e-200 : 1e200),
  ]) {
    const window = new RollingWindow(500)
    const ring = new TypedRing(Float64Array, 500)
    let scans = 0
    for (let i = 0; i < 4000; i++) {
      ring.push(next(i))
      window.add(ring.last())
      if (i < 500) continue
      addon().reduce = (...args) => (scans++, reduce(...args))
      const stddev = window.stddev()
      addon().reduce = reduce
      t.true(Math.abs(stddev / ring.stddev() - 1) < 1e-12, `${i}: ${stddev}`)
    }
    t.is(scans, 0)
  }
})
