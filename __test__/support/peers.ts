// Real threads and processes on the far end of a channel, and messages that show any loss, repeat or tear.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { Worker } from 'node:worker_threads'
import { forkProgram, program } from './programs'

export const KINDS = ['thread', 'process']

/** Runs a job of programs/peer.ts. `t` ends it with the test. */
export function launch(t, kind, job, options = {}) {
  const argv = [JSON.stringify(job)]
  const peer = kind === 'thread' ? new Worker(program('peer'), { argv }) : forkProgram('peer', argv, options)
  const kill = () => (kind === 'thread' ? peer.terminate() : peer.kill('SIGKILL'))
  t.teardown(kill)
  const exited = once(peer, 'exit').then(([code]) => code)
  const said = new Promise((resolve) => peer.once('message', resolve))
  return { peer, kill, exited, said }
}

const PATTERN = Buffer.from(Array.from({ length: 4096 }, (_, i) => i * 7))
const sizeOf = (number, most) => 8 + (((number % 65_521) * 7919) % (most - 7))

/** Its sender, its number, and a size and a filling that follow from that number. */
export function numbered(sender, number, most) {
  const message = Buffer.allocUnsafe(sizeOf(number, most))
  PATTERN.copy(message, 8, number % 251)
  message.writeUInt32LE(sender, 0)
  message.writeUInt32LE(number, 4)
  return message
}

/** Returns the sender and the number of an intact message. */
export function inspectMessage(message, most) {
  const [sender, number] = [message.readUInt32LE(0), message.readUInt32LE(4)]
  if (!message.equals(numbered(sender, number, most))) assert.fail(`message ${number} of sender ${sender} is torn`)
  return [sender, number]
}

/** A function that checks each message in turn; its `next` says how many of each sender's have come. */
export function inOrder(most) {
  const check = (message) => {
    const [sender, number] = inspectMessage(message, most)
    assert.equal(number, check.next[sender] ?? 0)
    check.next[sender] = number + 1
  }
  check.next = []
  return check
}
