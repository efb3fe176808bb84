// What MessageRings weigh, each in a process of its own.
import assert from 'node:assert/strict'
import { setImmediate } from 'node:timers/promises'
import util from 'node:util'
import { MessageRing } from 'ringlet'
import { megabytes } from '../support/measure'
import { outcome } from '../support/properties'
import { runScenario } from '../support/programs'

function filled(capacity, message, options) {
  const ring = new MessageRing(capacity, options)
  while (ring.dropped === 0) ring.push(message)
  return ring
}

runScenario({
  async dropped() {
    const message = Buffer.alloc(10_000, 1)
    for (let count = 0; count < 2000; count++) {
      filled(2 ** 20, message)
      await setImmediate()
    }
    return 1024 * process.resourceUsage().maxRSS
  },

  small() {
    const before = process.memoryUsage.rss()
    const rings = Array.from({ length: 50_000 }, () => new MessageRing(2 ** 20))
    for (const ring of rings) ring.push('a short message')
    return (process.memoryUsage.rss() - before) / rings.length
  },

  /** In MiB, with and without a view that shares the storage. */
  full() {
    const [before, message] = [megabytes(), Buffer.alloc(150, 1)]
    return [false, true].map((isViewed) => {
      const [shrinking, closing] = [(ring) => ring.setCapacity(2 ** 20), (ring) => ring.close()].map((end) => {
        const ring = filled(2 ** 26, message)
        const view = isViewed ? ring.view(0) : message
        end(ring)
        view.fill(1)
        return megabytes() - before
      })
      return { peak: process.resourceUsage().maxRSS / 1024 - before, afterShrinking: shrinking, afterClosing: closing }
    })
  },

  /** In MiB. */
  claimed() {
    const before = megabytes()
    for (let count = 0; count < 100; count++) {
      const ring = new MessageRing(8 * 2 ** 20)
      while (ring.dropped === 0) ring.commit(ring.claim(10_000).fill(1).length)
      ring.close()
    }
    return megabytes() - before
  },

  /** In MiB. */
  largeBatch() {
    const [messages, ring] = [Array(500).fill(Buffer.alloc(2 ** 20, 1)), new MessageRing(2 ** 30, { maxLength: 2 })]
    const before = megabytes()
    ring.pushAll(messages)
    return process.resourceUsage().maxRSS / 1024 - before
  },

  swelling() {
    const value = Array.from({ length: 50 }, () => ({}))
    return [filled(70 * 2 ** 20, value, { codec: 'json' }), filled(20 * 2 ** 20, value, { codec: 'v8' })].flatMap(
      (ring) => [outcome(ring, 'toArray', []), ring.shiftMany(1000).length],
    )
  },

  largeAndDifferent() {
    const [one, other] = ['a', 'b'].map((letter) => filled(40e6, letter.repeat(1000), { codec: 'text' }))
    return outcome(util, 'isDeepStrictEqual', [one, other])
  },

  pastTheHeap() {
    const [text, bytes] = [filled(2 ** 27, 'x'.repeat(1000), { codec: 'text' }), filled(2 ** 23, '')]
    const refusals = [text, bytes].flatMap((ring) => [
      outcome(ring, 'toArray', []),
      outcome(ring, 'toJSON', []),
      outcome(ring, 'shiftMany', [Infinity]),
    ])
    assert.deepEqual([text.offset, bytes.offset, text.shiftMany(10).length], [1, 1, 10])
    const long = new MessageRing(2 ** 30, { codec: 'text' })
    long.claim(2 ** 29)
    long.commit()
    return [...refusals, outcome(long, 'shift', [])]
  },
})
