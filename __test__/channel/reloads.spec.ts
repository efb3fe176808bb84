// Channels whose peers come and go.
import test from 'ava'
import { once } from 'node:events'
import { setTimeout } from 'node:timers/promises'
import { Channel } from 'ringlet'
import { half, pair, rejects, texts } from '../support/channels'
import { launch, numbered } from '../support/peers'
import { until } from '../support/polling'
import { emulated } from '../support/programs'
import { fails } from '../support/storage'

const WAYS = {
  trySend: (sender) => sender.trySend('a'),
  trySendAll: (sender) => sender.trySendAll([Buffer.of(1)]),
  send: (sender) => sender.send(Buffer.of(1)),
  sendSync: (sender) => sender.sendSync('a'),
  claim: (sender) => sender.claim(1),
  writable: (sender) => once(sender.writable().end('a'), 'finish'),
}

for (const options of [{}, { keepOpen: true }, { overflow: 'overwrite' }]) {
  test(`every way to send hears of a killed receiver, though there is room: ${JSON.stringify(options)}`, async (t) => {
    // A channel for each, since one sender that has heard tells the others.
    const hear = async ([name, way]) => {
      const channel = Channel.create({ capacity: 4096, ...options })
      const [sender, peer] = [channel.sender(), launch(t, 'process', { job: 'receive', most: 600, name: channel.name })]
      await peer.said
      sender.trySend(numbered(0, 0, 600))
      peer.kill()
      await peer.exited
      await setTimeout(900)
      await t.throwsAsync(async () => way(sender), { code: 'ERR_RING_PEER_LOST' }, name)
      for (const part of [sender, channel]) part.close()
    }
    await Promise.all(Object.entries(WAYS).map(hear))
  })
}

test.serial(
  'with keepOpen a quick handover refuses nothing, and after a slow one the sender works again',
  async (t) => {
    const { channel, sender, receiver } = pair(t, { keepOpen: true })
    sender.trySend('a')
    receiver.abort()
    t.true(emulated || sender.trySend('b'))
    await setTimeout(800)
    fails(() => sender.trySend('refused'), 'ERR_RING_PEER_LOST')
    const successor = channel.receiver()
    sender.trySend('c')
    t.is(texts(successor).join(''), emulated ? 'ac' : 'abc')
    successor.close()
  },
)

test("a closed sender's place is taken at once, and its unread messages come first and keep their room", async (t) => {
  const { channel, sender, receiver } = pair(t, { keepOpen: true })
  sender.trySend(half('a'))
  sender.close()
  const next = channel.sender()
  t.deepEqual([next.trySend(Buffer.from(half('b'))), next.trySend('c')], [true, false])
  const sent = next.send('c').then(() => next.close())
  t.deepEqual(texts(receiver), [half('a'), half('b')])
  await sent
  channel.sender().abort()
  receiver.seal()
  t.is(String(await receiver.receive()), 'c')
  await rejects(t, receiver.receive(), 'ERR_RING_PEER_LOST')
})

test('a new sender prefers a place that is empty', (t) => {
  const { channel, sender } = pair(t, { keepOpen: true, senders: 2 })
  sender.trySendAll([half('a'), half('b')])
  sender.close()
  channel.sender().close()
  const next = channel.sender()
  t.true(next.trySend('c'))
  next.close()
})

test('each of many senders maps little more than its own ring, and each is heard', async (t) => {
  const channel = Channel.create({ capacity: 4096, senders: 600 })
  const [receiver, senders] = [channel.receiver(), Array.from({ length: 600 }, () => channel.sender())]
  t.true(senders.every((sender) => sender.claim(0).buffer.byteLength <= 3 * 2 ** 16))
  const all = senders.flatMap((_, number) => [`${number}`.padEnd(2040), `${number}`.padEnd(2040, '.'), `${number}`])
  const sent = Promise.all(all.map((text, index) => senders[Math.floor(index / 3)].send(text)))
  const seen = []
  await until(() => seen.push(...texts(receiver)) === all.length)
  await sent
  t.deepEqual(seen.sort(), all.sort())
  for (const part of [...senders, receiver, channel]) part.close()
})
