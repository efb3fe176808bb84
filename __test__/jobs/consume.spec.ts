// `consume` and `consumeMany`: retries, dead letters, and each way to stop.
import test from 'ava'
import { execFileSync } from 'node:child_process'
import { getEventListeners, once } from 'node:events'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { hasTool, isNode, when } from '../support/conditions'
import { between, numbersOf } from '../support/histories'
import { newOutbox, placeOf, positionsOf } from '../support/outboxes'
import { isPending, until } from '../support/polling'
import { nativeLinux, root } from '../support/programs'
import { warningsDuring } from '../support/warnings'

function outboxOf(t, jobs, options, readOptions) {
  const ring = newOutbox(['mail'], options)
  ring.pushAll(jobs.map(String))
  ring.syncSync()
  const stop = new AbortController()
  const reader = FileRing.read(ring.path, { consumer: 'mail', codec: 'json', ...readOptions?.(stop.signal) })
  t.teardown(() => [reader, ring].forEach((one) => one.close()))
  return { ring, reader, stop, signal: stop.signal, committed: () => positionsOf(ring)[0] }
}

const fail = (message) => {
  throw new Error(message)
}

test.serial('by default a failed job is tried until it works, in order, with one warning', async (t) => {
  const warnings = warningsDuring(t)
  const { ring, reader, stop, signal, committed } = outboxOf(t, between(0, 5))
  const calls = []
  const handler = async ({ value }, { attempt }) =>
    calls.push(`${value}.${attempt}`) && value === 2 && attempt < 3 && fail('away')
  const running = reader.consume(handler, { signal })
  await until(() => committed() === 5)
  ring.push('5')
  ring.syncSync()
  await until(() => committed() === 6)
  stop.abort()
  t.deepEqual([await running, calls], [undefined, ['0.1', '1.1', '2.1', '2.2', '2.3', '3.1', '4.1', '5.1']])
  t.deepEqual([warnings.length, getEventListeners(signal, 'abort')], [1, []])
  t.regex(warnings[0], /attempt 1 at job 2 of the consumer mail .*: away$/)
})

test('a batch is tried again as a whole, even if the handler has emptied its array', async (t) => {
  const { reader, stop, signal, committed } = outboxOf(t, between(0, 10))
  const [batches, errors, pauses] = [[], [], []]
  const handler = (jobs, { attempt }) => {
    batches.push(numbersOf(jobs.splice(0)))
    if (batches.length === 2) fail('once')
    if (batches.length === 4) stop.abort(attempt)
  }
  await reader.consumeMany(4, handler, {
    signal,
    onError: (_, job) => errors.push(job),
    backoff: (n) => pauses.push(n),
  })
  t.deepEqual(batches, [between(0, 4), between(4, 8), between(4, 8), [8, 9]])
  t.deepEqual([errors, pauses, committed()], [[{ sequence: 4, attempt: 1 }], [1], 10])
})

test('consumeMany waits for a batch to fill, and bounds it in bytes', async (t) => {
  const { ring, reader, stop, signal } = outboxOf(t, [1])
  const batches = []
  const running = reader.consumeMany(9, (jobs) => batches.push(numbersOf(jobs)), {
    signal,
    within: Infinity,
    maxBytes: 3,
  })
  t.true((await isPending(running)) && batches.length === 0)
  ring.pushAll([...'2345'])
  ring.syncSync()
  await until(() => batches.length === 1)
  stop.abort()
  await running
  t.deepEqual([batches, reader.position], [[[0, 1, 2]], 3])
})

test('onGiveUp gets the stored bytes of a job that has had its attempts, or does not decode', async (t) => {
  const { reader, stop, signal, committed } = outboxOf(t, ['ok', 'bad', '{', 'last'], {}, () => ({
    codec: { encode: String, decode: (bytes) => (bytes[0] === 123 ? (bytes.fill(0), fail('no')) : bytes) },
  }))
  const dead = []
  const handler = ({ value }) =>
    value.length === 3 ? (value.fill(0), fail('refused')) : value.length === 4 && stop.abort()
  const onGiveUp = ({ sequence, bytes, error }) => dead.push(`${sequence} ${bytes} ${error.code ?? error.message}`)
  await reader.consume(handler, { signal, attempts: 1, onError() {}, onGiveUp })
  t.deepEqual([dead, committed()], [['1 bad refused', '2 { ERR_RING_ENCODING'], 4])
})

for (const [how, options, message] of [
  ['has no onGiveUp', {}, /^job$/],
  ['has an onGiveUp that gives false', { onGiveUp: async () => false }, /^job$/],
  ['has an onGiveUp that rejects', { onGiveUp: async () => fail('callback') }, /^callback$/],
  ['has an onError that throws', { onError: () => fail('callback'), onGiveUp() {} }, /^callback$/],
  ['has an onError that rejects', { attempts: 9, onError: async () => fail('callback') }, /^callback$/],
  ['has a backoff that throws', { attempts: 9, backoff: () => fail('callback') }, /^callback$/],
  ['has a backoff that gives no time', { attempts: 9, backoff: () => NaN }, /result of backoff.*NaN/],
]) {
  test(`a loop that ${how} stops at the job, and rejects`, async (t) => {
    const { reader, committed } = outboxOf(t, between(0, 4))
    const running = reader.consume(({ value }) => value === 2 && fail('job'), { attempts: 1, onError() {}, ...options })
    await t.throwsAsync(running, { message })
    t.deepEqual([committed(), numbersOf(reader)], [2, [2, 3]])
  })
}

test('a record that does not decode stops the loop with its number, and the jobs before it are committed', async (t) => {
  const { reader, committed } = outboxOf(t, [0, 1, '{', 3])
  t.like(await t.throwsAsync(reader.consumeMany(9, () => {})), { code: 'ERR_RING_ENCODING', sequence: 2 })
  t.deepEqual([committed(), reader.position], [2, 2])
})

for (const whose of ['its own', "the reader's"]) {
  test(`a stop by ${whose} signal waits for the handlers; one that returns is done, and one that throws is not`, async (t) => {
    const isOwn = whose === 'its own'
    const { reader, stop, signal, committed } = outboxOf(t, between(0, 9), {}, (given) => !isOwn && { signal: given })
    const started = []
    const handler = async ({ value }, context) => {
      started.push(value)
      await once(context.signal, 'abort')
      await setTimeout(30 - 10 * value)
      if (value === 2) throw context.signal.reason
    }
    const options = { concurrency: 4, attempts: 1, onError: t.fail, onGiveUp: t.fail }
    const running = reader.consume(handler, isOwn ? { ...options, signal } : options)
    await until(() => started.length === 4)
    stop.abort()
    t.deepEqual([await running, started, committed(), reader.position], [undefined, [0, 1, 2, 3], 2, 2])
    t.is(await reader.consume(t.fail, { signal }), undefined)
  })
}

test('a stop ends the wait for the next attempt, and an onGiveUp that heeds its signal', async (t) => {
  const { reader, stop, signal, committed } = outboxOf(t, [0, '{'])
  const onGiveUp = (job) => setTimeout(1e9, null, { signal: job.signal })
  const running = reader.consume(() => fail('away'), {
    signal,
    concurrency: 2,
    backoff: () => Infinity,
    onError() {},
    onGiveUp,
  })
  t.true(await isPending(running))
  stop.abort()
  t.deepEqual([await running, committed()], [undefined, 0])
})

test('while it runs the reader is its own; close frees the turn at once, and a standby goes on', async (t) => {
  const { ring, reader, stop, signal, committed } = outboxOf(t, between(0, 4))
  const standby = FileRing.read(ring.path, { consumer: 'mail' })
  let finish
  const running = reader.consume(
    ({ value }, context) => value === 1 && new Promise((resolve) => (finish = () => resolve(context))),
  )
  const taken = []
  const standing = standby.consume(({ sequence }) => taken.push(sequence) === 3 && stop.abort(), { signal })
  await until(() => committed() === 1)
  for (const call of [() => [...reader], () => reader.seek(0)]) t.throws(call, { code: 'ERR_RING_IN_USE' })
  for (const call of [() => reader.commit(), () => reader.receiveMany(1), () => reader.consume(t.fail)]) {
    await t.throwsAsync(call, { code: 'ERR_RING_IN_USE', message: /consume/ })
  }
  reader.close()
  await t.throwsAsync(running, { code: 'ERR_RING_CLOSED' })
  finish()
  await standing
  t.deepEqual([reader.position, taken, committed()], [1, [1, 2, 3], 4])
  standby.close()
})

for (const [moment, jobs] of Object.entries({ 'it waits': [], 'a job is being tried again': [1] })) {
  test(`a consumer that is removed while ${moment} ends the loop`, async (t) => {
    const { ring, reader } = outboxOf(t, jobs)
    const running = reader.consume(() => fail('away'), { onError() {}, backoff: () => 5 })
    t.true(await isPending(running))
    ring.removeConsumer('mail')
    await t.throwsAsync(running, { code: 'ERR_RING_NOT_FOUND', message: /removed/ })
  })
}

test.serial('jobs that have left the ring are counted, warned of and committed past', async (t) => {
  const warnings = warningsDuring(t)
  const { ring, reader, stop, signal, committed } = outboxOf(t, between(0, 5))
  ring.release(5)
  const running = reader.consume(t.fail, { signal })
  await until(() => committed() === 5)
  stop.abort()
  t.deepEqual([await running, reader.missed, warnings.length], [undefined, 5, 1])
})

test('an option that makes no sense is named before any job is read', async (t) => {
  const { ring, reader } = outboxOf(t, [0])
  const bad = {
    concurrency: [0, 1.5, '2'],
    attempts: [0, -1, NaN],
    backoff: [100],
    onError: [{}],
    onGiveUp: [null],
    signal: [1],
  }
  for (const [name, values] of Object.entries({ ...bad, within: [-1], maxBytes: [0] })) {
    for (const value of values) {
      await t.throwsAsync(reader.consumeMany(1, t.fail, { [name]: value }), {
        message: new RegExp(`^${name} must.*got`),
      })
    }
  }
  await t.throwsAsync(reader.consume(t.fail, { within: 1 }), { message: /^option must.*got 'within'/ })
  await t.throwsAsync(reader.consume(), { name: 'TypeError', message: /^handler/ })
  await t.throwsAsync(reader.consumeMany(0, t.fail), { name: 'RangeError', message: /^max / })
  const plain = FileRing.read(ring.path)
  await t.throwsAsync(plain.consume(t.fail), { name: 'TypeError', message: /consumer/ })
  plain.close()
  t.deepEqual(numbersOf(reader), [0])
})

for (const [how, wrap] of Object.entries({ returns: (work) => work, resolves: (work) => async (job) => work(job) })) {
  test.serial(`a handler that ${how} at once leaves the event loop its turns, and is committed at each`, async (t) => {
    const { reader, stop, signal, committed } = outboxOf(t, between(0, 200))
    let [turns, handled, mostInATurn] = [0, 0, 0]
    const work = () => {
      // A quarter of the time between two turns.
      for (const end = performance.now() + 0.5; performance.now() < end;);
      if (++handled === 200) stop.abort()
    }
    const running = reader.consume(wrap(work), { signal })
    for (let before = 0, earlier = 0; handled < 200; turns++, earlier = before, before = handled) {
      await setImmediate()
      mostInATurn = Math.max(mostInATurn, handled - before)
      t.true(committed() >= earlier)
    }
    await running
    t.true(mostInATurn <= 12 && turns > 15, `${mostInATurn} in one of ${turns} turns`)
  })
}

when(isNode && nativeLinux).serial('memory does not grow with the jobs that are done behind a stuck one', async (t) => {
  const { reader, stop, signal, committed } = outboxOf(t, between(0, 300_000), { capacity: 2 ** 24 })
  const heaps = []
  const handler = ({ value }, context) => {
    if (value === 0) return setTimeout(1e9, null, context)
    if (value % 299_000 === 500) heaps.push((gc(), process.memoryUsage().heapUsed))
    if (value === 299_999) stop.abort()
  }
  await reader.consume(handler, { signal, concurrency: 2 })
  t.true(heaps[1] - heaps[0] < 2 ** 20 && committed() === 0, `${heaps}`)
})

for (const call of ['pwrite64', 'fdatasync']) {
  when(nativeLinux && hasTool('strace')).serial(`a full disk at a commit's ${call} ends the loop`, async (t) => {
    const { ring, reader, committed } = outboxOf(t, between(0, 9))
    await reader.commit(3)
    reader.close()
    const program = `require('ringlet').FileRing.read(process.argv[1], { consumer: 'mail' })
      .consume(() => new Promise(setImmediate)).catch((error) => console.log(error.code, error.message))`
    const fault = ['-f', '-o', '/dev/null', '-P', placeOf(ring, 'mail'), '-e', `inject=${call}:error=ENOSPC`]
    const output = execFileSync('strace', [...fault, process.execPath, '-e', program, ring.path], { cwd: root })
    t.regex(String(output), /^ERR_RING_IO .*No space left.*the last commit stands/)
    t.is(committed(), 3)
  })
}
