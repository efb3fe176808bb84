// The channel's contract, with both ends on one thread.
import test from 'ava'
import fc from 'fast-check'
import { deepEqual, equal, ok } from 'node:assert/strict'
import { getEventListeners } from 'node:events'
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { setTimeout } from 'node:timers/promises'
import { Channel, RingError } from 'ringlet'
import { half, LaneModel, pair, readAll, rejects, texts } from '../support/channels'
import { collect, detach, fails, seeded } from '../support/storage'

test('carries strings, any view, and empty messages', (t) => {
  const { channel, sender, receiver } = pair(t, { capacity: 5000 })
  t.deepEqual([channel.capacity, channel.maxMessageSize], [8192, 4096])
  t.is(sender.trySendAll(['é😀', '', Uint16Array.of(0, 0x6161).subarray(1), new DataView(Uint8Array.of(98).buffer)]), 4)
  const copy = receiver.tryReceive()
  t.deepEqual(
    [copy.toString(), texts(receiver, 2), texts(receiver), receiver.tryReceive()],
    ['é😀', ['', 'aa'], ['b'], undefined],
  )
  receiver.close()
  t.is(copy.toString(), 'é😀')
})

test('messages of every size arrive intact at every offset', (t) => {
  const { channel, sender, receiver } = pair(t)
  const source = Buffer.from(Array.from({ length: 2048 }, seeded(1)).map((random) => random * 256))
  let end = 0
  let message
  const check = (memory, start, stop) => {
    ok(start % 8 === 0 && memory.compare(message, 0, message.length, start, stop) === 0)
    end = Math.ceil(stop / 8) * 8
  }
  const pass = (size) => ok(sender.trySend((message = source.subarray(2048 - size))) && receiver.pollRaw(check) === 1)
  for (let size = 0; size <= channel.maxMessageSize; size++) {
    // Frames are laid out by their padded size, so every eighth size meets every offset.
    for (let offset = 0; offset < 4096; offset += size % 8 === 0 ? 8 : 584) {
      for (let gap; (gap = (offset - end) & 4095) > 0;) pass(Math.min(gap, 2048, 4096 - (end & 4095)) - 8)
      pass(size)
    }
  }
  t.is(receiver.tryReceive(), undefined)
})

for (const overflow of ['wait', 'overwrite']) {
  test(`behaves as a queue does, from positions just below 2^31 and 2^32 too (${overflow})`, (t) => {
    const calls = fc.constantFrom('trySend', 'trySend', 'trySendAll', 'claim', 'tryReceive', 'poll')
    const script = fc.array(fc.tuple(calls, fc.oneof(fc.nat(20), fc.nat(2048))), { maxLength: 80, size: 'max' })
    const property = fc.property(fc.constantFrom(0, 2 ** 31 - 1000, 2 ** 32 - 1000), script, (start, plan) => {
      const channel = Channel.create({ capacity: 4096, keepOpen: true, overflow })
      const first = channel.sender()
      const words = new Int32Array(first.claim(0).buffer)
      for (const word of overflow === 'wait' ? [128, 160, 192] : [128, 160]) words[word] = start
      first.close()
      const [sender, receiver, lane] = [channel.sender(), channel.receiver(), new LaneModel(4096, start)]
      const offer = (message) => lane.offer(message, overflow === 'overwrite')
      for (const [step, [call, size]] of plan.entries()) {
        const message = Buffer.alloc(size, step)
        if (call === 'trySend') {
          equal(sender.trySend(message), offer(message))
        } else if (call === 'trySendAll') {
          const batch = new Array(9).fill(message)
          equal(
            sender.trySendAll(batch),
            [...batch, undefined].findIndex((next) => !next || !offer(next)),
          )
        } else if (call === 'claim') {
          const room = sender.claim(size)
          if (room) sender.commit(message.copy(room) >> 1)
          equal(room !== undefined, lane.offer(message.subarray(0, size >> 1), false, size))
        } else if (call === 'poll') {
          const expected = Math.min(size, lane.frames.length)
          equal(
            receiver.poll((lent) => deepEqual([lent, lent.byteOffset % 8], [lane.take(), 0]), size),
            expected,
          )
        } else {
          deepEqual(receiver.tryReceive(), lane.take())
        }
        equal(receiver.dropped, lane.dropped)
      }
      for (const part of [sender, receiver, channel]) part.close()
    })
    t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 400 }))
  })

  test(`a callback may throw, take messages itself, or close (${overflow})`, (t) => {
    const { sender, receiver } = pair(t, { overflow })
    sender.trySendAll([...'abcdefg'])
    t.throws(() => receiver.poll(() => receiver.poll()), { code: 'ERR_INVALID_ARG_TYPE' })
    const seen = []
    receiver.poll(
      (message) => seen.push(receiver.tryReceive().toString(), ...texts(receiver, 1), message.toString()),
      1,
    )
    t.is(
      receiver.poll((message) => seen.push(receiver.close() ?? message.toString())),
      1,
    )
    t.deepEqual(seen, [...'cdbe'])
  })
}

test('poll lends only what waits now, and keeps its room until it returns', (t) => {
  const { sender, receiver } = pair(t)
  sender.trySendAll([half('a'), half('b')])
  receiver.poll(() => t.false(receiver.tryReceive() && sender.trySend(half('c'))))
  sender.trySend('x')
  t.is(
    receiver.poll(() => sender.trySend('y')),
    1,
  )
})

test('no sender is starved', (t) => {
  const { channel, sender, receiver } = pair(t, { senders: 2 })
  sender.trySendAll([...'aaaaaa'])
  channel.sender().trySendAll([...'bbb'])
  const taken = [receiver.tryReceive(), receiver.tryReceive(), texts(receiver, 1), texts(receiver, 1)]
  t.is(taken.join(''), 'abab')
})

test('sends keep the order of the calls, and an aborted one sends nothing', async (t) => {
  const { sender, receiver } = pair(t)
  const controller = new AbortController()
  sender.trySendAll([half('a'), 'b'])
  const sends = [sender.send(half('c')), sender.send('x', { signal: controller.signal }), sender.send('d')]
  const flushed = sender.flush()
  t.deepEqual([sender.trySend('x'), sender.trySendAll(['x']), sender.claim(1)], [false, 0, undefined])
  fails(() => sender.sendSync('x'), 'ERR_RING_IN_USE')
  controller.abort(new Error('stop'))
  await t.throwsAsync(sends[1], { message: 'stop' })
  await t.throwsAsync(sender.send('x', { signal: controller.signal }), { message: 'stop' })
  t.is(await Promise.race([flushed, sends[0], setTimeout(20, 'waits')]), 'waits')
  const all = readAll(receiver)
  await Promise.all([flushed, sends[0], sends[2]])
  sender.close()
  t.is((await all).map((message) => message.toString()[0]).join(''), 'abcd')
})

test('receives are served in order, and an aborted one takes nothing', async (t) => {
  const { sender, receiver } = pair(t)
  const [aborted, kept] = [new AbortController(), new AbortController()]
  const waits = [
    receiver.receive({ signal: aborted.signal }),
    receiver.ready(),
    receiver.receive({ signal: kept.signal }),
    receiver.receive(),
  ]
  sender.trySendAll(['a', 'b'])
  aborted.abort()
  const results = await Promise.allSettled(waits)
  t.is(results.map(({ value, reason }) => value ?? reason.name).join(), 'AbortError,true,a,b')
  t.is(getEventListeners(kept.signal, 'abort').length, 0)
})

test('blocking calls time out', (t) => {
  const { sender, receiver } = pair(t)
  for (const timeout of [0, 5]) fails(() => receiver.receiveSync(timeout), 'ERR_RING_TIMEOUT')
  sender.trySendAll([half('a'), half('b')])
  for (const timeout of [0, 5]) fails(() => sender.sendSync('c', timeout), 'ERR_RING_TIMEOUT')
  t.is(receiver.receiveSync(0).toString(), half('a'))
})

test('closing a sender delivers what was sent and rejects what waits', async (t) => {
  const { channel, sender, receiver } = pair(t)
  channel.close()
  sender.trySendAll([half('a'), half('b')])
  const waiting = sender.send('c')
  sender[Symbol.dispose]()
  await rejects(t, waiting, 'ERR_RING_CLOSED')
  fails(() => sender.trySend('c'), 'ERR_RING_CLOSED')
  fails(() => channel.sender(), 'ERR_RING_CLOSED')
  t.false(receiver.ended)
  for await (const message of receiver) if (message) break
  t.is((await readAll(receiver)).length, 1)
  t.deepEqual(
    [receiver.ended, receiver.receiveSync(), await receiver.ready(), receiver.lostSenders],
    [true, undefined, false, 0],
  )
})

test('closing the receiver ends its waits and refuses senders', async (t) => {
  const { channel, sender, receiver } = pair(t, { keepOpen: true })
  const waits = [receiver.receive(), receiver.ready(), readAll(receiver)]
  receiver[Symbol.dispose]()
  t.deepEqual(await Promise.all(waits), [undefined, false, []])
  for (const call of [() => sender.trySend('a'), () => sender.claim(1), () => receiver.tryReceive()])
    fails(call, 'ERR_RING_CLOSED')
  fails(() => channel.receiver(), 'ERR_RING_IN_USE')
  await sender.flush()

  const full = pair(t)
  full.sender.trySendAll([half('a'), half('b')])
  const waiting = [full.sender.flush(), full.sender.send('c')].map((wait) => rejects(t, wait, 'ERR_RING_CLOSED'))
  full.receiver.close()
  await Promise.all(waiting)
})

test('the stream ends when every place has been left, or sealed', async (t) => {
  const { channel, sender, receiver } = pair(t, { senders: 3 })
  sender.close()
  const second = channel.sender()
  const all = readAll(receiver)
  receiver.seal()
  fails(() => channel.sender(), 'ERR_RING_IN_USE')
  await second.send('late')
  second.close()
  t.is((await all).join(), 'late')
})

test("keepOpen lets a lost sender's place be taken again once it is read empty", async (t) => {
  const { channel, sender, receiver } = pair(t, { keepOpen: true })
  sender.trySend('first')
  sender.abort()
  fails(() => channel.sender(), 'ERR_RING_IN_USE')
  t.deepEqual([texts(receiver), receiver.ended, receiver.lostSenders], [['first'], false, 1])
  const next = channel.sender()
  next.trySend('second')
  next.close()
  receiver.seal()
  t.is(String(await receiver.receive()), 'second')
  await rejects(t, receiver.receive(), 'ERR_RING_PEER_LOST')
  fails(() => receiver.receiveSync(), 'ERR_RING_PEER_LOST')
})

test.serial('a collected sender or receiver is lost', async (t) => {
  const [one, other] = [Channel.create(), Channel.create({ capacity: 4096, overflow: 'overwrite', keepOpen: true })]
  one.sender().trySend('a')
  other.receiver()
  await collect()
  const seen = []
  await rejects(t, readAll(one.receiver(), seen), 'ERR_RING_PEER_LOST')
  t.is(seen.join(), 'a')
  const sender = other.sender()
  t.is(sender.trySendAll([half('a'), half('b')]), 2)
  fails(() => sender.trySend('c'), 'ERR_RING_PEER_LOST')
})

test('a pipeline into writable() is split, and ends whole or as lost', async (t) => {
  const data = Buffer.alloc(100_000, 'abcdefg')
  const whole = pair(t)
  const [parts] = await Promise.all([
    readAll(whole.receiver),
    pipeline(Readable.from([data, 'end']), whole.sender.writable()),
  ])
  t.is(Buffer.concat(parts).toString(), `${data}end`)

  const cut = pair(t)
  async function* failing() {
    yield data
    throw new Error('half way')
  }
  await Promise.all([
    t.throwsAsync(pipeline(failing, cut.sender.writable()), { message: 'half way' }),
    rejects(t, readAll(cut.receiver), 'ERR_RING_PEER_LOST'),
  ])
})

test('a busy channel lets the event loop turn', async (t) => {
  const { sender, receiver } = pair(t)
  let turned = false
  setTimeout(5).then(() => (turned = true))
  for (let i = 0; i < 1e7 && !turned; i++) await Promise.all([sender.send('x'), receiver.receive()])
  t.true(turned)
})

test('bad input is named, and sends nothing', async (t) => {
  const { channel, sender, receiver } = pair(t)
  for (const [call, code, message] of [
    [() => new Channel(), 'ERR_INVALID_ARG_TYPE', /Channel.create/],
    [() => Channel.create({ size: 1 }), 'ERR_INVALID_ARG_VALUE', /size/],
    [() => Channel.create({ overflow: 'reject' }), 'ERR_INVALID_ARG_VALUE', /overflow/],
    [() => Channel.create({ senders: 0 }), 'ERR_OUT_OF_RANGE', /senders/],
    [() => Channel.create({ capacity: 2 ** 30, senders: 2 }), 'ERR_OUT_OF_RANGE', /2 GiB/],
    [() => Channel.create({ name: channel.name }), 'ERR_RING_IN_USE', /name/],
    [() => Channel.open(1), 'ERR_INVALID_ARG_TYPE', /name/],
    [() => Channel.open('no-such-channel'), 'ERR_RING_NOT_FOUND', /no-such-channel/],
    [() => channel.sender(), 'ERR_RING_IN_USE', /`senders` option/],
    [() => channel.receiver(), 'ERR_RING_IN_USE', /a channel for each receiver/],
    [() => sender.trySend(1), 'ERR_INVALID_ARG_TYPE', /message/],
    [() => sender.trySendAll(['a', 'é'.repeat(1025)]), 'ERR_OUT_OF_RANGE', /2048 bytes; got 2050/],
    [() => sender.sendSync('a', -1), 'ERR_OUT_OF_RANGE', /timeout/],
    [() => sender.commit(), 'ERR_RING_NO_CLAIM', /claim/],
    [() => sender.claim(4) && sender.commit(5), 'ERR_OUT_OF_RANGE', /size/],
    [() => receiver.poll(() => {}, 0.5), 'ERR_OUT_OF_RANGE', /max/],
  ]) {
    fails(call, code, message)
  }
  for (const name of ['', '..', '../x', 'a/b', 'a\\b', 'a\0b', 'x'.repeat(201)]) {
    for (const call of [() => Channel.create({ name }), () => Channel.open(name)])
      fails(call, 'ERR_INVALID_ARG_VALUE', /name/)
  }
  await t.throwsAsync(sender.send('a', { signal: 1 }), { code: 'ERR_INVALID_ARG_TYPE' })
  t.is(receiver.tryReceive(), undefined)
  sender.trySend('a')
  fails(() => sender.commit(), 'ERR_RING_NO_CLAIM')
})

test('a name is free again when its creator closes, whoever still uses the channel', (t) => {
  const name = `${process.pid}-${'x'.repeat(180)}`
  const old = pair(t, { name })
  Channel.open(name).close()
  fails(() => Channel.create({ name }), 'ERR_RING_IN_USE')
  old.channel[Symbol.dispose]()
  fails(() => Channel.open(name), 'ERR_RING_NOT_FOUND')
  const fresh = pair(t, { name })
  old.sender.trySend('old')
  t.deepEqual([texts(old.receiver), texts(fresh.receiver)], [['old'], []])
})

test('scribbling gives ERR_RING_CORRUPT, and never a message from outside its ring', (t) => {
  const random = seeded(9)
  let corrupt = 0
  for (let round = 0; round < 1500; round++) {
    const { channel, sender, receiver } = pair(t, { overflow: round % 2 ? 'wait' : 'overwrite' })
    const words = new Int32Array(sender.claim(0).buffer)
    sender.trySendAll(['abc', half('a'), 'def'])
    const targets = [0, 1, 2, 6, 32, 128, 130, 160, 192, 224, 226, 228, 1024, 1025, 1028, 1029]
    const values = [0, -1, 8, 4096, 2 ** 31, random() * 2 ** 32, random() * 4096]
    const pick = (list) => list[Math.floor(random() * list.length)]
    if (round % 50 < 2) words.fill(pick(values))
    else for (let i = 0; i < 2; i++) words[pick(targets)] = pick(values)
    try {
      for (let i = 0; i < 4; i++) {
        receiver.pollRaw((memory, start, end) => ok(end <= memory.length && end - start <= 2048))
        sender.trySendAll([half('b'), half('c'), 'd'])
        ok([receiver.ended, receiver.dropped, receiver.lostSenders].every((value) => value !== undefined))
        receiver.receiveSync(0)
      }
    } catch (error) {
      // A scribble can also happen to spell "closed" or "lost".
      ok(error instanceof RingError, error)
      if (error.code === 'ERR_RING_CORRUPT') corrupt++
    }
    for (const part of [sender, receiver, channel]) part.close()
  }
  t.true(corrupt > 1000, `${corrupt}`)
})

test('waits that are asleep notice a scribble', async (t) => {
  for (const value of [0, 0xff]) {
    const { sender, receiver } = pair(t)
    const memory = new Uint8Array(sender.claim(0).buffer)
    const waiting = rejects(t, receiver.receive(), 'ERR_RING_CORRUPT')
    await setTimeout(10)
    memory.fill(value)
    await waiting
    fails(() => sender.trySend('a'), 'ERR_RING_CORRUPT')
  }
})

test('a stale view is harmless, and detaching one closes only its own end', async (t) => {
  const { channel, sender, receiver } = pair(t, { senders: 2 })
  const other = channel.sender()
  const stale = other.claim(8)
  other.close()
  stale.fill(1)
  sender.trySend('a')
  // Newer versions of Node do not let external memory be detached at all.
  if (await detach(sender.claim(8).buffer).catch(() => undefined)) {
    fails(() => sender.trySend('b'), 'ERR_RING_CLOSED', /detached/)
    t.is(receiver.lostSenders, 1)
  }
  t.deepEqual(texts(receiver), ['a'])
})
