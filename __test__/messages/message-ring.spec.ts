import test from 'ava'
import { inspect } from 'node:util'
import { Channel, FileRing, MessageRing } from 'ringlet'
import { when } from '../support/conditions'
import { newPath } from '../support/files'
import { nativeLinux, scenario } from '../support/programs'
import { fails, seeded } from '../support/storage'

function ringOf(messages, options = { codec: 'text' }, capacity = 100) {
  const ring = new MessageRing(capacity, options)
  ring.pushAll(messages)
  return ring
}

function putBytes(ring, bytes) {
  ring.claim(bytes.length).set(bytes)
  ring.commit()
}

test('bad arguments are named, and the ring stays as it was', (t) => {
  for (const [args, code, message] of [
    [[], 'ERR_INVALID_ARG_TYPE', /^capacity .* got undefined/],
    [[7], 'ERR_OUT_OF_RANGE', /^capacity .* from 8 to 2147483648; got 7/],
    [[2 ** 31 + 1], 'ERR_OUT_OF_RANGE', /^capacity/],
    [[Infinity], 'ERR_OUT_OF_RANGE', /^capacity/],
    [[8, { maxLength: 0 }], 'ERR_OUT_OF_RANGE', /^maxLength .* got 0/],
    [[8, { offset: 0.5 }], 'ERR_OUT_OF_RANGE', /^offset/],
    [[8, { overflow: 'replace' }], 'ERR_INVALID_ARG_VALUE', /^overflow .* got 'replace'/],
    [[8, { codec: 'utf8' }], 'ERR_INVALID_ARG_VALUE', /^codec must be 'text', .* got 'utf8'/],
    [[8, { preallocate: 1 }], 'ERR_INVALID_ARG_VALUE', /'preallocate'/],
  ]) {
    fails(() => new MessageRing(...args), code, message)
  }
  const ring = ringOf(
    ['a', 'b'],
    { maxLength: undefined, overflow: undefined, offset: undefined, codec: undefined },
    20,
  )
  for (const [call, code, message] of [
    [() => ring.push(1), 'ERR_INVALID_ARG_TYPE', /^message .*codec.* got 1$/],
    [() => ring.push('c', 'd'), 'ERR_INVALID_ARG_TYPE', /pushAll/],
    [() => ring.push('é'.repeat(7)), 'ERR_OUT_OF_RANGE', /message must be at most 12 bytes; got 14/],
    [() => ring.pushAll('cd'), 'ERR_INVALID_ARG_TYPE', /^messages/],
    [() => ring.pushAll(['c', null]), 'ERR_INVALID_ARG_TYPE', /^messages\[1\]/],
    [() => ring.pushAll(['c', Buffer.alloc(13)]), 'ERR_OUT_OF_RANGE', /got 13/],
    [() => ring.shiftMany(-1), 'ERR_OUT_OF_RANGE', /^count/],
    [() => ring.removeFirst(), 'ERR_INVALID_ARG_TYPE', /^count/],
    [() => ring.since(3), 'ERR_OUT_OF_RANGE', /^position .* 2; got 3/],
    [() => ring.claim(13), 'ERR_OUT_OF_RANGE', /^size .* got 13/],
    [() => ring.commit(), 'ERR_RING_NO_CLAIM'],
    [() => ring.setCapacity(7), 'ERR_OUT_OF_RANGE', /^capacity/],
    [() => ring.setCapacity(9, 'newest'), 'ERR_INVALID_ARG_VALUE', /^keep/],
    [() => (ring.overflow = 'wait'), 'ERR_INVALID_ARG_VALUE', /^overflow/],
  ]) {
    fails(call, code, message)
    t.deepEqual([ring.toArray().join(), ring.dropped, ring.overflow], ['a,b', 0, 'overwrite'])
  }
})

test('a full ring that throws says which limit it has met', (t) => {
  const byBytes = ringOf(['abc'], { overflow: 'throw' }, 20)
  t.throws(() => byBytes.push('de'), { code: 'ERR_RING_FULL', message: /10 bytes are needed, and 9 of .* 20 are free/ })
  const byCount = ringOf(['abc'], { overflow: 'throw', maxLength: 1 })
  t.throws(() => byCount.push('de'), { code: 'ERR_RING_FULL', message: /maxLength/ })
})

test('any view is a message, and what is given back is a copy that starts at a multiple of 8', (t) => {
  const floats = Float64Array.of(1.5, 2.5)
  const ring = ringOf(['x', floats, new DataView(floats.buffer, 8)], {})
  floats.fill(0)
  ring.at(1).fill(0)
  const read = (bytes) => [...new Float64Array(bytes.buffer, bytes.byteOffset, bytes.length / 8)]
  t.deepEqual(ring.toArray().slice(1).map(read), [[1.5, 2.5], [2.5]])
})

test('strings come back as they were, whatever their length and characters', (t) => {
  const ring = new MessageRing(2 ** 21, { codec: 'text', maxLength: 1 })
  const lengths = [...Array.from({ length: 16 }, (_, index) => 16_372 + index), 0, 300_000]
  for (const end of ['', 'a', 'é', '€', '😀', '\0', '\uFFFD']) {
    for (const text of lengths.map((length) => `\uFEFF${'a'.repeat(length)}${end}`)) {
      ring.push(text)
      t.true(ring.at(0) === text && ring.used === Buffer.byteLength(text) + 8)
    }
  }
  ring.push('a\uD800')
  t.is(ring.shift(), 'a\uFFFD')
})

test("'text' carries strings and nothing else, through a ring, a channel and a file", (t) => {
  const options = { codec: 'text' }
  const [ring, channel] = [new MessageRing(100, options), Channel.create({ senders: 2 })]
  const [sender, receiver] = [channel.sender(options), channel.receiver(options)]
  const file = FileRing.open(newPath(), { capacity: 2 ** 16, ...options })
  for (const add of [(value) => ring.push(value), (value) => sender.trySend(value), (value) => file.push(value)]) {
    for (const value of [Buffer.from('a'), 1, undefined]) fails(() => add(value), 'ERR_INVALID_ARG_TYPE', /a string/)
    t.true(add('é😀') && add(''))
  }
  file.close()
  const received = [receiver.tryReceive(), receiver.tryReceive()]

  const [bytes, notText] = [FileRing.open(file.path), Buffer.of(0xff)]
  bytes.push(notText)
  bytes.close()
  channel.sender().trySend(notText)
  putBytes(ring, notText)
  const reader = FileRing.read(file.path, options)
  const records = reader[Symbol.iterator]()
  for (const got of [received, ring.shiftMany(3), [records.next().value.value, records.next().value.value]]) {
    t.deepEqual(got, ['é😀', ''])
  }
  for (const take of [() => ring.shift(), () => receiver.tryReceive(), () => records.next()]) {
    fails(take, 'ERR_RING_ENCODING', /not UTF-8/)
  }
  for (const open of [reader, sender, receiver, channel]) open.close()
})

test('a message that does not decode costs only itself', (t) => {
  const ring = ringOf([1, 2], { codec: 'json' })
  for (const text of ['{', '[', '3']) putBytes(ring, Buffer.from(text))
  for (const read of [() => ring.at(2), () => ring.toArray(), () => [...ring]]) fails(read, 'ERR_RING_ENCODING')
  t.is(inspect(ring), 'MessageRing(5, 45/100 bytes) [ 1, 2, <Buffer 7b>, <Buffer 5b>, 3 ]')
  t.deepEqual(ring.shiftMany(Infinity), [1, 2])
  fails(() => ring.shiftMany(Infinity), 'ERR_RING_ENCODING')
  fails(() => ring.shift(), 'ERR_RING_ENCODING')
  t.deepEqual([ring.shiftMany(Infinity), ring.dropped], [[3], 0])
})

test("'v8' carries what JSON cannot, and a codec may reuse its memory", (t) => {
  const values = [new Map([[1n, new Date(5)]]), Float32Array.of(1)]
  t.deepEqual(ringOf(values, { codec: 'v8' }).toArray(), values)
  const scratch = Buffer.alloc(1)
  const codec = { encode: (value) => scratch.fill(value), decode: (bytes) => bytes[0] }
  t.deepEqual(ringOf([1, 2, 3], { codec }).toArray(), [1, 2, 3])
})

test('a view of the ring is a good message, even as it is overwritten or the storage moves', (t) => {
  for (const capacity of [150, 333, 5000]) {
    const texts = ['a'.repeat(60), 'b'.repeat(61)]
    const ring = ringOf(texts, {}, capacity)
    for (let round = 0; round < 100; round++) {
      if (round % 2) ring.pushAll([ring.view(-2), ring.view(-1)])
      else for (let count = 0; count < 2; count++) ring.push(ring.view(-2))
      t.deepEqual([String(ring.at(-2)), String(ring.at(-1))], texts)
    }
    const all = ring.toArray().reverse()
    ring.pushAll(all.map((_, index) => ring.view(-1 - index)))
    t.deepEqual(ring.toArray(), all)
  }
})

test('a view is the message itself, and stays good while the ring is read', (t) => {
  const ring = ringOf(['one', 'two'])
  const [view, room] = [ring.view(1), ring.claim(5)]
  view.write('T')
  t.deepEqual([ring.shift(), ring.shift(), String(view)], ['one', 'Two', 'Two'])
  room.write('three')
  fails(() => ring.commit(6), 'ERR_OUT_OF_RANGE', /^size .* got 6/)
  ring.commit()
  t.deepEqual(ring.toArray(), ['three'])
})

test('any change but a removal cancels a claim', (t) => {
  for (const [name, ...args] of [['push', 'a'], ['pushAll', ['a']], ['clear'], ['setCapacity', 200], ['commit', 0]]) {
    const ring = ringOf([])
    ring.claim(1)
    ring[name](...args)
    t.throws(() => ring.commit(), { code: 'ERR_RING_NO_CLAIM' }, name)
  }
})

test('an iterator neither repeats nor skips while the ring changes', (t) => {
  const [ring, seen] = [ringOf([0, 1, 2, 3], { codec: 'json', maxLength: 4 }), []]
  for (const value of ring) {
    seen.push(value)
    if (value === 0) ring.pushAll([4, 5, 6])
    if (value === 4) ring.removeFirst(2)
  }
  t.deepEqual(seen, [0, 3, 4, 5, 6])
})

test('a closed ring refuses its methods, and keeps its getters', (t) => {
  const ring = ringOf(['a', 'b'], { maxLength: 1 })
  const iterator = ring[Symbol.iterator]()
  ring[Symbol.dispose]()
  ring.close()
  for (const name of 'shift shiftMany removeFirst at since toArray view claim commit setCapacity clear'.split(' ')) {
    fails(() => ring[name](10), 'ERR_RING_CLOSED')
  }
  for (const call of [() => ring.push('a'), () => ring.pushAll([]), () => [...ring], () => iterator.next()]) {
    fails(call, 'ERR_RING_CLOSED')
  }
  t.like(ring, { capacity: 100, used: 0, length: 0, isEmpty: true, dropped: 1, offset: 1, maxMessageSize: 92 })
})

for (const name of ['oldViews', 'transfers', 'codecs', 'workers', 'rawCalls']) {
  test(`nothing that JavaScript does crashes the process: ${name}`, async (t) => {
    t.is(await scenario('lending', name), 'survived')
  })
}

const measured = when(nativeLinux).serial

measured('V8 collects dropped rings in time, and a small ring is small', async (t) => {
  t.true((await scenario('message-memory', 'dropped')) < 400 * 2 ** 20)
  t.true((await scenario('message-memory', 'small')) < 2500)
})

measured('a full ring takes little more than its capacity, and close and setCapacity give that back', async (t) => {
  for (const { peak, afterShrinking, afterClosing } of await scenario('message-memory', 'full')) {
    t.true(peak < 100 && afterShrinking < 30 && afterClosing < 20, `${peak} ${afterShrinking} ${afterClosing}`)
  }
})

measured("more messages than V8's heap can take are refused, and stay", async (t) => {
  const refusals = await scenario('message-memory', 'pastTheHeap', ['--max-old-space-size=64'])
  t.deepEqual(refusals, Array(7).fill('ERR_RING_ALLOC'))
})

test('a message comes once, though a codec takes from its ring during shiftMany', (t) => {
  const inner = []
  let isNested = false
  const decode = (bytes) => {
    if (bytes[0] === 2 && !isNested) {
      isNested = true
      inner.push(ring.shift())
    }
    return bytes[0]
  }
  const ring = ringOf([1, 2, 3, 4], { codec: { encode: (value) => Buffer.of(value), decode } })
  t.deepEqual([ring.shiftMany(Infinity), inner, ring.length], [[1, 3, 4], [2], 0])
})

test('a batch of any sizes is read whole, and a typed array can be laid over each copy', (t) => {
  const random = seeded(8)
  const lengths = Array.from({ length: 2000 }, () => Math.floor(random() ** 8 * 6000))
  const texts = lengths.map((length, index) => (index % 97 ? 'abc' : 'é\uFFFD').repeat(length).slice(0, length))
  const [bytes, text] = [undefined, 'text'].map((codec) => ringOf(texts, { codec }, 2 ** 24))
  t.deepEqual([text.toArray(), text.since(5, 300).items, text.shiftMany(Infinity)], [texts, texts.slice(5, 305), texts])
  const copies = bytes.shiftMany(Infinity)
  t.deepEqual(copies.map(String), texts)
  t.true(copies.every(({ byteOffset }) => byteOffset % 8 === 0))
})

measured('storage follows what the ring holds, after claims and after a large batch', async (t) => {
  const [claimed, batch] = [await scenario('message-memory', 'claimed'), await scenario('message-memory', 'largeBatch')]
  t.true(claimed < 60 && batch < 20, `${claimed} and ${batch} MiB`)
})

measured('values that would not fit in the heap give ERR_RING_ALLOC, and do not pass for equal', async (t) => {
  const under = (cap, name) => scenario('message-memory', name, [`--max-old-space-size=${cap}`])
  t.deepEqual(await under(256, 'swelling'), ['ERR_RING_ALLOC', 1000, 'ERR_RING_ALLOC', 1000])
  t.is(await under(64, 'largeAndDifferent'), 'ERR_RING_ALLOC')
})
