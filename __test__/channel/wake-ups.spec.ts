// Waits whose wake-up never comes. With its doorbell's pipe gone, a peer disarms a bell and can tell no one.
import test from 'ava'
import { readFileSync, rmSync } from 'node:fs'
import { setTimeout } from 'node:timers/promises'
import { Channel } from 'ringlet'
import { when } from '../support/conditions'
import { half, pair, rejects } from '../support/channels'
import { until } from '../support/polling'
import { isLinux } from '../support/programs'

const linux = when(isLinux).serial

/** Makes this thread's doorbell, and removes its pipe before any peer has opened that. */
async function deafen(t) {
  const { channel, receiver } = pair(t)
  void receiver.ready()
  const address = () => readFileSync(`/dev/shm/ringlet-${process.geteuid()}-${channel.name}`).readBigUInt64LE(136)
  // The wait may be put off for a turn of the event loop.
  await until(() => address() !== 0n, 10)
  rmSync(`/dev/shm/ringlet-bell-${address().toString(16).padStart(16, '0')}`)
}

const inTime = (promise) => Promise.race([promise.then(() => 'settled'), setTimeout(20_000, 'never', { ref: false })])

const SENDERS_WAITS = {
  flush: (sender) => sender.flush(),
  send: (sender) => sender.send(half('x')),
  'a send that is aborted': (sender) => sender.send(half('x'), { signal: AbortSignal.timeout(1) }).catch(() => {}),
}

linux("each pair of a sender's waits settles, whenever the receiver takes a message", async (t) => {
  await deafen(t)
  const runs = Object.entries(SENDERS_WAITS).flatMap(([first, startFirst]) =>
    Object.entries(SENDERS_WAITS).flatMap(([second, startSecond]) =>
      [0, 1, 2].map(async (takenBetween) => {
        const { sender, receiver } = pair(t)
        sender.trySendAll([half('a'), half('b')])
        const one = startFirst(sender)
        for (let taken = 0; taken < takenBetween; taken++) receiver.tryReceive()
        // The second has to wait too, and so arms the bell again.
        while (sender.trySend(half('c')));
        const other = startSecond(sender)
        // The first needs no more than it has had.
        if (takenBetween === 2) t.is(await inTime(one), 'settled', `${first}, then ${second}`)
        const draining = setInterval(() => receiver.tryReceive(), 20)
        t.is(await inTime(Promise.all([one, other])), 'settled', `${first} and ${second}`)
        clearInterval(draining)
      }),
    ),
  )
  await Promise.all(runs)
})

const RECEIVERS_WAITS = [
  (receiver) => receiver.receive(),
  (receiver) => receiver.ready(),
  (receiver) => receiver[Symbol.asyncIterator]().next(),
]

linux("each pair of a receiver's waits settles, whenever the messages come", async (t) => {
  await deafen(t)
  const runs = RECEIVERS_WAITS.flatMap((startFirst) =>
    RECEIVERS_WAITS.flatMap((startSecond) =>
      [0, 1, 2].map(async (sentBetween) => {
        const { sender, receiver } = pair(t)
        const one = startFirst(receiver)
        sender.trySendAll(['a', 'b'].slice(0, sentBetween))
        const other = startSecond(receiver)
        sender.trySendAll(['a', 'b'].slice(sentBetween))
        t.is(await inTime(Promise.all([one, other])), 'settled')
      }),
    ),
  )
  await Promise.all(runs)
})

for (const codec of [undefined, 'json']) {
  test.serial(`after a receiver aborts, another goes on from the next message (codec: ${codec})`, async (t) => {
    const { channel, sender, receiver } = pair(t, { keepOpen: true, codec })
    sender.trySendAll(['a', 'b', 'c', 'd'])
    receiver.tryReceive()
    receiver.abort()
    receiver.close()
    const second = channel.receiver({ codec })
    t.is(
      second.poll(() => second.abort()),
      1,
    )
    const third = channel.receiver({ codec })
    t.deepEqual([String(await third.receive()), String(await third.receive())], ['c', 'd'])
    const pending = third.receive()
    third.abort()
    t.is(await pending, undefined)
  })
}

test.serial('without keepOpen, senders hear that the receiver is lost', async (t) => {
  const channel = Channel.create({ capacity: 4096 })
  t.teardown(() => channel.close())
  const [sender, receiver] = [channel.sender(), channel.receiver()]
  sender.trySend('a')
  const flushing = sender.flush()
  receiver.abort()
  await rejects(t, flushing, 'ERR_RING_PEER_LOST')
  t.throws(() => channel.receiver(), { code: 'ERR_RING_IN_USE' })
})
