// Misuses the memory that a MessageRing lends. The tests run each scenario, and `npm run verify -- valgrind` runs them
// under a memory checker.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
import { MessageRing } from 'ringlet'
import { addon } from '../support/internal'
import { runScenario } from '../support/programs'
import { collect, detach, fails, seeded } from '../support/storage'

function filled(options, capacity = 2 ** 20) {
  const ring = new MessageRing(capacity, options)
  ring.pushAll(['one', 'two', 'three'])
  return ring
}

const allOf = (view) => new Uint8Array(view.buffer)

/** Newer versions of Node do not let external memory be detached at all. */
const tryToDetach = (view) => detach(view.buffer).catch(() => undefined)

const SCENARIOS = {
  async oldViews() {
    const ends = [(ring) => ring.push(Buffer.alloc(2 ** 19)), (ring) => ring.setCapacity(50), (ring) => ring.close()]
    const views = [...ends, () => {}].flatMap((end) => {
      const ring = filled()
      const taken = [ring.claim(7), ring.view(1)]
      end(ring)
      return taken
    })
    await collect()
    assert.deepEqual(views.filter((_, index) => index % 2).map(String), ['two', 'two', 'two', 'two'])
    for (const view of views) allOf(view).fill(0xff)

    const ring = filled({}, 300)
    for (let round = 0; round < 200; round++) {
      allOf(ring.view(0)).fill(round)
      ring.push(ring.claim(round % 70))
      assert.equal(ring.toArray().at(-1).length, round % 70)
    }
  },

  async transfers() {
    const ring = filled()
    const successor = await tryToDetach(ring.view(0))
    if (successor === undefined) return assert.equal(String(ring.shift()), 'one')
    fails(() => ring.push('four'), 'ERR_RING_CLOSED', /detached/)
    await collect()
    assert.equal(Buffer.from(successor).toString('utf8', 0, 3), 'one')

    const grown = filled()
    const stale = grown.view(0)
    grown.push(Buffer.alloc(5000))
    new Uint8Array(await detach(stale.buffer)).fill(0)
    assert.equal(String(grown.view(0)), 'one')
  },

  codecs() {
    const random = seeded(1)
    const meddlings = [
      () => {},
      (ring) => ring.push('x'.repeat(random() * 900)),
      (ring) => ring.shiftMany(2),
      (ring) => ring.clear(),
      (ring) => ring.setCapacity(1000 + Math.floor(random() * 5000)),
      (ring) => ring.claim(500)?.fill('x'),
      (ring) => random() < 0.1 && ring.close(),
    ]
    const calls = [['push', 'x'], ['pushAll', ['xx', 'x']], ['shift'], ['shiftMany', 9], ['toArray'], ['at', -1]]
    let [ring, isMeddling] = [undefined, false]
    const meddle = (result) => {
      if (isMeddling) return result
      isMeddling = true
      try {
        meddlings[Math.floor(random() * meddlings.length)](ring)
      } finally {
        isMeddling = false
      }
      return result
    }
    const codec = { encode: meddle, decode: (bytes) => String(meddle(bytes)) }
    for (let round = 0; round < 3000; round++) {
      ring ??= new MessageRing(3000, { codec })
      const [name, ...args] = calls[Math.floor(random() * calls.length)]
      try {
        assert.match([ring[name](...args)].flat().join(''), /^(x*|true|2)$/)
      } catch (error) {
        assert.equal((error.cause ?? error).code, 'ERR_RING_CLOSED')
        ring = undefined
      }
    }
  },

  async workers() {
    for (const job of ['spin', 'post', 'end']) {
      const worker = new Worker(__filename, { workerData: job })
      const [[posted]] = await Promise.all([
        once(worker, 'message').finally(() => job === 'spin' && worker.terminate()),
        once(worker, 'exit'),
      ])
      await collect()
      if (posted !== undefined) new Uint8Array(posted).fill(1)
    }
  },

  /** The addon's own functions, with ids and arguments that the wrapper would never pass. */
  async rawCalls() {
    const [core, random] = [addon(), seeded(2)]
    const pick = (list) => list[Math.floor(random() * list.length)]
    let rings = Array.from({ length: 3 }, () => new core.NativeMessageRing(300, 5))
    const bare = Object.values(core.messageCalls())
    const methods = ['pushAll', 'clear', 'setCapacity', 'close', 'lend']
    // True tells `lend` that this is Node, and Deno cannot survive what it then does; see src/node/lend.rs.
    const onNode = !process.versions.deno
    const own = () => new Uint8Array(rings[0].lend(onNode), 0, 3)
    const junk = [
      0,
      0,
      1,
      2,
      3,
      100,
      292,
      293,
      -1,
      0.5,
      2 ** 32,
      NaN,
      onNode,
      false,
      'abc',
      null,
      {},
      ['a', 1],
      [Buffer.alloc(9)],
      Uint32Array.of(4, 5),
      Uint32Array.of(0, 10),
    ]
    const any = () => (random() < 0.02 ? own() : pick([...junk, Buffer.alloc(3), Buffer.alloc(200)]))
    for (let round = 0; round < 8000; round++) {
      try {
        if (round % 3) pick(bare)(round % 5, any(), any(), any(), any())
        else pick(rings)[pick(methods.slice(0, round % 60 ? -1 : undefined))](any(), any(), any())
      } catch (error) {
        assert.doesNotMatch(error.message, /panic|borrow/)
      }
      if (round === 6000) await collect((rings = rings.slice(2)))
    }
  },
}

async function work(job) {
  const rings = Array.from({ length: 20 }, () => filled({ codec: 'text' }))
  const views = rings.map((ring) => ring.view(0))
  const memory = job === 'post' ? await tryToDetach(views[0]) : undefined
  parentPort.postMessage(memory, memory && [memory])
  for (let round = 0; job === 'spin' && round < 1e8; round++) rings[round % 20].claim(round % 900).fill(1)
}

if (isMainThread) {
  const survives = (run) => async () => (await run(), 'survived')
  runScenario(Object.fromEntries(Object.entries(SCENARIOS).map(([name, run]) => [name, survives(run)])))
} else {
  work(workerData)
}
