// A channel in the life of a service: exits, aborts, consumers that leave, a busy loop, and test tools.
import test from 'ava'
import { getEventListeners, once } from 'node:events'
import { Readable } from 'node:stream'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { inspect } from 'node:util'
import { Channel } from 'ringlet'
import { half, pair, readAll, rejects, texts, work } from '../support/channels'
import { launch } from '../support/peers'
import { emulated, scenario } from '../support/programs'
import { collect, fails } from '../support/storage'

const numbers = (length) => Array.from({ length }, (_, i) => String(i))

test('writable() sends each chunk that has room before write returns', async (t) => {
  const { sender, receiver } = pair(t)
  const stream = sender.writable()
  stream.write('a')
  stream.write(Buffer.from('b'))
  stream.write('63', 'hex')
  stream.setDefaultEncoding('base64').write('ZA==')
  t.throws(() => stream.write(1), { code: 'ERR_INVALID_ARG_TYPE' })
  t.deepEqual(texts(receiver), [...'abcd'])
  for (const letter of 'efg') stream.write(half(letter), 'utf8')
  t.deepEqual(texts(receiver), [half('e')])
  // The room that was just made is used by the next write.
  stream.end('h', 'utf8')
  const [rest] = await Promise.all([readAll(receiver), once(stream, 'finish')])
  t.is(rest.map((message) => message.toString()[0]).join(''), 'fgh')
})

test('writable() holds back a fast source, and reports a receiver that has gone', async (t) => {
  const { sender, receiver } = pair(t)
  const stream = sender.writable()
  let written = 0
  while (stream.write(half('a'))) written++
  t.is(await Promise.race([once(stream, 'drain'), setTimeout(20, 'waits')]), 'waits')
  t.true(written < 40)
  receiver.close()
  t.is((await once(stream, 'error'))[0].code, 'ERR_RING_CLOSED')
})

for (const [how, count] of [
  ['exit', 2],
  ['exit', 5000],
  ['throw', 5000],
  ['end', 5000],
  ['kill', 100],
]) {
  test.serial(`${count} writes to writable() all arrive, from a process that ends by ${how}`, async (t) => {
    const channel = Channel.create({ capacity: 4096 })
    t.teardown(() => channel.close())
    launch(
      t,
      'process',
      { job: 'writeAndEnd', name: channel.name, count, how },
      { stdio: ['ignore', 'ignore', 'ignore', 'ipc'] },
    )
    const seen = []
    const all = readAll(channel.receiver(), seen)
    await (how === 'end' ? all : rejects(t, all, 'ERR_RING_PEER_LOST'))
    t.deepEqual(seen.map(String), [...numbers(count), ...(how === 'kill' || how === 'end' ? [] : ['exiting'])])
  })
}

test.serial(
  'an exit uses room that was made for a waiting send, and does not wait for a stalled receiver',
  async (t) => {
    t.deepEqual(await scenario('channel', 'exitWithWaits'), { sent: 'bc' })
  },
)

test('a consumer that has left takes nothing, whether it was idle or busy', async (t) => {
  const { sender, receiver } = pair(t, { capacity: 2 ** 20 })
  const idle = Readable.from(receiver).resume()
  await setTimeout(5)
  await once(idle.destroy(), 'close')
  sender.trySendAll(['1', '2'])
  await setTimeout(5)
  t.deepEqual(texts(receiver), ['1', '2'])

  const seen = []
  sender.trySendAll(numbers(2000))
  const busy = Readable.from(receiver).on('data', (message) => work(0.1) ?? seen.push(String(message)))
  await setTimeout(5)
  await once(busy.destroy(), 'close')
  t.true(seen.length < 2000)
  t.deepEqual([...seen, ...texts(receiver)], numbers(2000))
})

test('an iterator that has been left is done, until another loop takes it up', async (t) => {
  const { sender, receiver } = pair(t)
  const iterator = receiver[Symbol.asyncIterator]()
  const pending = [iterator.next(), receiver.receive(), iterator.next()]
  await iterator.return()
  sender.trySendAll(['a', 'b'])
  sender.close()
  t.deepEqual(
    (await Promise.all([...pending, iterator.next()])).map((result) => result.done ?? String(result)),
    [true, 'a', true, true],
  )
  t.is((await readAll(iterator)).join(), 'b')
})

test.serial('a process whose consumer has left exits', async (t) => {
  t.is(await scenario('channel', 'destroyedReadable'), 'closed')
})

test('waits that share a signal all reject, though the later ones would fit', async (t) => {
  const { sender, receiver } = pair(t)
  const controller = new AbortController()
  const { signal } = controller
  // The user's own listener runs first, and makes room.
  signal.addEventListener('abort', () => texts(receiver) && sender.send('other'))
  sender.trySendAll([half('a'), 'b'])
  const sends = [half('c'), ...numbers(20)].map((message) => sender.send(message, { signal }))
  t.is(getEventListeners(signal, 'abort').length, 2)
  controller.abort()
  t.deepEqual(new Set((await Promise.allSettled(sends)).map(({ reason }) => reason)), new Set([signal.reason]))
  t.deepEqual(texts(receiver), ['other'])
})

test.serial('handlers run in the order of the messages', async (t) => {
  const { sender, receiver } = pair(t, { capacity: 2 ** 20 })
  sender.trySendAll(numbers(20_000))
  sender.close()
  const seen = []
  const loop = async () => {
    for (let message; (message = await receiver.receive());) work(seen.push(String(message)) % 1000 ? 0 : 1)
  }
  await Promise.all([loop(), loop()])
  t.deepEqual(seen, numbers(20_000))
})

test.serial('a turn that is due changes neither the order of calls nor what has been sent', async (t) => {
  const { sender, receiver } = pair(t)
  const waits = []
  for (let i = 0; i < 10; i++) waits.push(work(1) ?? sender.send(String(i)))
  t.true(sender.trySend('last'))
  const first = receiver.receive()
  t.is(String(receiver.receiveSync(0)), '1')
  const third = receiver.receive()
  receiver.close()
  t.is((await Promise.all([first, third, ...waits])).join(''), '02')
})

test.serial('two loops that relay one message let timers fire', async (t) => {
  const ends = [pair(t), pair(t)]
  let [turns, firedAt] = [0, undefined]
  const relay = async (from, to) => {
    for await (const message of from.receiver) {
      if (++turns === 10) setTimeout(0).then(() => (firedAt = turns))
      if (turns >= 60) break
      work(2)
      to.sender.trySend(message)
    }
    to.sender.close()
  }
  ends[0].sender.trySend('x')
  await Promise.all([relay(ends[0], ends[1]), relay(ends[1], ends[0])])
  t.true(firedAt <= 20, `${firedAt}`)
})

test('under overwrite, a flush resolves when its own sender drops what it waited for', async (t) => {
  const { sender } = pair(t, { overflow: 'overwrite' })
  sender.trySend(half('a'))
  const flushed = sender.flush()
  await setImmediate()
  sender.trySendAll([half('b'), half('c')])
  await t.notThrowsAsync(flushed)
})

test.serial('a known name outlives its Channel while a place is free', async (t) => {
  const chosen = `chosen-${process.pid}`
  Channel.create({ name: chosen })
  for (const name of [Channel.create().name, chosen]) {
    await collect()
    await collect()
    const channel = Channel.open(name)
    channel.sender().close()
    await collect()
    Channel.create().close()
    Channel.open(name).receiver().close()
    channel.close()
  }
  Channel.create().close()
  await collect()
  fails(() => Channel.open(chosen), 'ERR_RING_NOT_FOUND')
  t.pass()
})

test.serial('fake timers stop no wait', async (t) => {
  t.deepEqual(await scenario('fake-timers', 'channel'), [
    'ERR_RING_TIMEOUT',
    'ERR_RING_TIMEOUT',
    100_000,
    'ERR_RING_PEER_LOST',
  ])
})

test.serial('200,000 pending waits can be aborted, by one signal or by one each', async (t) => {
  const { sender, receiver } = pair(t)
  const count = emulated ? 2000 : 200_000
  const shared = new AbortController()
  for (const controllerOf of [() => shared, () => new AbortController()]) {
    const controllers = Array.from({ length: count }, controllerOf)
    const waits = controllers.map(({ signal }) => receiver.receive({ signal }).catch((reason) => reason))
    for (const controller of controllers) controller.abort('stop')
    t.true((await Promise.all(waits)).every((reason) => reason === 'stop'))
  }
  sender.trySend('a')
  t.is(String(await receiver.receive()), 'a')
})

test('console.log shows the name and the state', (t) => {
  const { channel, sender, receiver } = pair(t, { name: `shown-${process.pid}`, senders: 2 })
  const shown = (value) => inspect(value, { breakLength: Infinity, compact: true }).replace(channel.name, 'NAME')
  sender.abort()
  t.deepEqual([channel, sender, receiver, channel.sender({ codec: 'json' })].map(shown), [
    "Channel { name: 'NAME', capacity: 4096, senders: 2, keepOpen: false, overflow: 'wait', closed: false }",
    "Sender { channel: 'NAME', closed: true, waiting: false }",
    "Receiver { channel: 'NAME', closed: false, waiting: false, ended: false, dropped: 0, lostSenders: 1 }",
    "ValueSender { channel: 'NAME', closed: false, waiting: false }",
  ])
})
