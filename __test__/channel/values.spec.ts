// Channels that carry values through a codec.
import test from 'ava'
import fc from 'fast-check'
import { Packr } from 'msgpackr'
import { deepEqual } from 'node:assert/strict'
import { Channel } from 'ringlet'
import { half, pair, readAll } from '../support/channels'
import { fails } from '../support/storage'

/** Encodes every value into the same memory, as fast codecs do. */
function reusing() {
  const memory = Buffer.alloc(2048)
  return { encode: (text) => memory.subarray(0, memory.write(text)), decode: (bytes) => bytes }
}

for (const overflow of ['wait', 'overwrite']) {
  test(`json carries what JSON does, by every way to send and receive (${overflow})`, async (t) => {
    const { sender, receiver } = pair(t, { codec: 'json', capacity: 2 ** 14, overflow })
    const random = fc.sample(fc.jsonValue({ stringUnit: 'binary', maxDepth: 2 }), { seed: 1, numRuns: 2000 })
    const values = [null, false, 0, '', '\uFFFD', '\uD800'].flatMap((value) => new Array(20).fill(value))
    const sends = [
      (v) => sender.trySend(v),
      (v) => sender.trySendAll([v]),
      (v) => sender.send(v),
      (v) => sender.sendSync(v),
    ]
    const iterator = receiver[Symbol.asyncIterator]()
    const receives = [
      () => receiver.tryReceive(),
      () => receiver.receive(),
      () => receiver.receiveSync(0),
      () => new Promise((resolve) => receiver.poll(resolve)),
      async () => (await iterator.next()).value,
    ]
    for (const [i, value] of [...values, ...random].entries()) {
      await sends[i % 4](value)
      deepEqual(await receives[i % 5](), JSON.parse(JSON.stringify(value)))
    }
    await sender.flush()
    sender.close()
    t.deepEqual([await receiver.ready(), receiver.ended, receiver.dropped, receiver.lostSenders], [false, true, 0, 0])
  })

  test(`a message that does not decode is reported and passed over (${overflow})`, async (t) => {
    const channel = Channel.create({ overflow })
    const [sender, receiver] = [channel.sender(), channel.receiver({ codec: 'json' })]
    const undecodable = (error) => t.true(error.code === 'ERR_RING_ENCODING' && error.cause instanceof SyntaxError)
    const waiting = [receiver.receive(), receiver.receive()]
    sender.trySendAll(['{', '1', '', Buffer.from('"é"', 'latin1'), '2', 'x', '3', 'y', '4'])
    sender.close()
    undecodable(await t.throwsAsync(waiting[0]))
    t.is(await waiting[1], 1)
    undecodable(t.throws(() => receiver.tryReceive()))
    undecodable(t.throws(() => receiver.receiveSync()))
    const seen = []
    undecodable(t.throws(() => receiver.poll((value) => seen.push(value))))
    undecodable(await t.throwsAsync(readAll(receiver, seen)))
    t.deepEqual(await readAll(receiver, seen), [2, 3, 4])
    channel.close()
  })

  test(`a codec keeps the bytes that it is given (${overflow})`, (t) => {
    const { sender, receiver } = pair(t, { codec: reusing(), overflow })
    const kept = []
    for (const letter of 'abcdef') {
      sender.trySend(half(letter))
      if (letter < 'd') kept.push(receiver.tryReceive())
      else receiver.poll((bytes) => kept.push(bytes))
    }
    t.deepEqual(kept.map(String), [...'abcdef'].map(half))
  })
}

test("msgpackr's Packr fits as it is", async (t) => {
  const { sender, receiver } = pair(t, { codec: new Packr() })
  const values = Array.from({ length: 500 }, (_, id) => ({ id, at: new Date(id), data: Buffer.alloc(id, id) }))
  const sent = Promise.all(values.map((value) => sender.send(value))).then(() => sender.close())
  t.deepEqual(await readAll(receiver), values)
  await sent
})

test('a value is encoded during the call, even if it has to wait', async (t) => {
  const reused = pair(t, { codec: reusing() })
  t.is(reused.sender.trySendAll([half('a'), half('b')]), 2)
  const json = pair(t, { codec: 'json' })
  json.sender.trySendAll([half('a'), 'b'])
  const value = { text: 'c'.repeat(2030) }
  const sends = [reused.sender.send('c'), reused.sender.send('d'), json.sender.send(value)]
  value.text = 'changed'
  Promise.all(sends).then(() => [reused, json].forEach(({ sender }) => sender.close()))
  const [first, second] = await Promise.all([readAll(reused.receiver), readAll(json.receiver)])
  t.deepEqual([first.map(String), second[2]], [[half('a'), half('b'), 'c', 'd'], { text: 'c'.repeat(2030) }])
})

test('a value that cannot be encoded sends nothing', async (t) => {
  const { sender, receiver } = pair(t, { codec: 'json' })
  const circle = {}
  circle.self = circle
  for (const value of [undefined, () => {}, Symbol('s'), 1n, { big: 1n }, circle]) {
    for (const call of [() => sender.trySend(value), () => sender.sendSync(value), () => sender.trySendAll([1, value])])
      fails(call, 'ERR_INVALID_ARG_TYPE', /^value must be/)
    await t.throwsAsync(sender.send(value), { instanceOf: TypeError })
  }
  fails(() => sender.trySendAll([1, half('aa')]), 'ERR_OUT_OF_RANGE')
  fails(() => sender.trySendAll('ab'), 'ERR_INVALID_ARG_TYPE', /values/)
  t.is(receiver.tryReceive(), undefined)

  const refusal = new Error('no')
  const encode = (value) => {
    if (value === 'throw') throw refusal
    return value
  }
  const custom = pair(t, { codec: { encode, decode: () => undefined } })
  t.throws(() => custom.sender.trySendAll(['a', 'throw']), { is: refusal })
  fails(() => custom.sender.trySend(undefined), 'ERR_INVALID_ARG_TYPE', /undefined/)
  fails(() => custom.sender.trySend(5), 'ERR_INVALID_ARG_TYPE', /codec's encode.*got 5/)
  t.is(custom.receiver.tryReceive(), undefined)
  custom.sender.trySend('a')
  fails(() => custom.receiver.tryReceive(), 'ERR_RING_ENCODING', /undefined/)
})

test('a bad codec is named, and uses up no place', (t) => {
  const channel = Channel.create()
  for (const role of ['sender', 'receiver']) {
    fails(() => channel[role]({ codec: 'JSON' }), 'ERR_INVALID_ARG_VALUE', /codec.*'JSON'/)
    for (const codec of [null, JSON]) fails(() => channel[role]({ codec }), 'ERR_INVALID_ARG_TYPE', /codec/)
    fails(() => channel[role]({ encoding: 'json' }), 'ERR_INVALID_ARG_VALUE', /encoding/)
    t.notThrows(() => channel[role]().close())
  }
  channel.close()
})

test('a codec that aborts or closes from within loses no message', async (t) => {
  const controller = new AbortController()
  const decode = (bytes) => {
    if (String(bytes) === 'a') controller.abort()
    else receiver.close()
    return String(bytes)
  }
  const { sender, receiver } = pair(t, { codec: { encode: String, decode } })
  const waits = [controller, controller, {}, {}].map(({ signal }) =>
    receiver.receive({ signal }).catch(() => 'aborted'),
  )
  sender.trySendAll(['a', 'b'])
  t.deepEqual(await Promise.all(waits), ['a', 'aborted', 'b', undefined])
})
