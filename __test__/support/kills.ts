// One kill at a random moment. The tests run a few rounds of each, and the soak many.
import assert from 'node:assert/strict'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { Channel } from 'ringlet'
import { inOrder, inspectMessage, launch, numbered } from './peers'
import { temporaryFolder } from './programs'

const MOST = 600

/** Kills `peer` soon after it has started. Resolves to how long after its end `wait` rejected with PEER_LOST. */
async function noticed(peer, random, wait) {
  const lost = assert.rejects(wait, { code: 'ERR_RING_PEER_LOST' }).then(() => performance.now())
  await peer.said
  await setTimeout(random() * 30)
  const killedAt = performance.now()
  peer.kill()
  await peer.exited
  return (await lost) - killedAt
}

/** The peer notes each step in a file, which outlives it. */
const noted = (log) => readFileSync(log).readInt32LE()

export async function killSender(t, kind, random) {
  const log = join(temporaryFolder(t), 'log')
  const channel = Channel.create({ capacity: 4096 })
  const [receiver, check] = [channel.receiver(), inOrder(MOST)]
  const peer = launch(t, kind, { job: 'send', name: channel.name, id: 0, count: 2 ** 31, most: MOST, log })
  const receiveAll = async () => {
    for await (const message of receiver) check(message)
  }
  const delay = await noticed(peer, random, receiveAll())
  // The kill may have fallen between a commit and its note.
  assert.ok([1, 2].includes((check.next[0] ?? 0) - noted(log)))
  assert.equal(receiver.lostSenders, 1)
  receiver.close()
  channel.close()
  return delay
}

export async function killReceiver(t, kind, random) {
  const log = join(temporaryFolder(t), 'log')
  const channel = Channel.create({ capacity: 4096, keepOpen: true })
  const sender = channel.sender()
  const peer = launch(t, kind, { job: 'receive', name: channel.name, most: MOST, log })
  let sent = 0
  const sendAll = async () => {
    for (; ; sent++) await sender.send(numbered(0, sent, MOST))
  }
  const delay = await noticed(peer, random, sendAll())
  const [successor, numbers] = [channel.receiver(), []]
  successor.poll((message) => numbers.push(inspectMessage(message, MOST)[1]))
  // The kill may have fallen between taking a message and its note.
  assert.ok([1, 2].includes(numbers[0] - noted(log)))
  assert.deepEqual(
    numbers,
    Array.from({ length: sent - numbers[0] }, (_, i) => numbers[0] + i),
  )
  assert.ok(sender.trySend('again'))
  for (const part of [sender, successor, channel]) part.close()
  return delay
}
