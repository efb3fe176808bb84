// For Jest and for Vitest, with their globals. scripts/checks/tools.ts runs it against the packed tarballs.
import { Ring, TypedRing } from 'ringlet'
import { RINGS } from './contents'
import { EXPECTED, underFakeTimers } from './waits'

const tool = typeof jest === 'undefined' ? vi : jest

for (const { name, ring, same, other } of RINGS) {
  test(`${name}: equality and snapshots go by the contents`, () => {
    for (const matcher of ['toEqual', 'toStrictEqual']) {
      expect(ring)[matcher](same)
      expect(() => expect(ring)[matcher](other)).toThrow(/44|ual/)
    }
    // The check reads these from the snapshot file.
    expect(ring).toMatchSnapshot()
  })
}

test('waits and windows work under fake timers', async () => {
  tool.useFakeTimers()
  try {
    expect(await underFakeTimers((milliseconds) => tool.advanceTimersByTime(milliseconds))).toEqual(EXPECTED)
  } finally {
    tool.useRealTimers()
  }
}, 60_000)

test('classes from before and after resetModules both work', () => {
  tool.resetModules()
  for (const classes of [{ Ring, TypedRing }, require('ringlet')]) {
    const ring = classes.TypedRing.from(Float64Array, classes.Ring.from([1, 2]))
    ring.pushAll(Float64Array.of(3))
    expect(ring.quantile(0.5)).toBe(2)
    expect(() => ring.get(9)).toThrow(/index must be/)
    expect(Object.hasOwn(classes.TypedRing.prototype, 'undefined')).toBe(false)
  }
})
