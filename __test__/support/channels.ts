import { Channel, RingError } from 'ringlet'

export function pair(t, { codec, ...options } = {}) {
  const channel = Channel.create({ capacity: 4096, ...options })
  const [sender, receiver] = [channel.sender({ codec }), channel.receiver({ codec })]
  t.teardown(() => [sender, receiver, channel].forEach((part) => part.close()))
  return { channel, sender, receiver }
}

export function texts(receiver, max) {
  const all = []
  receiver.poll((message) => all.push(message.toString()), max)
  return all
}

export async function readAll(receiver, into = []) {
  for await (const message of receiver) into.push(message)
  return into
}

/** Two of these fill a ring of 4,096 bytes. */
export const half = (letter) => letter.repeat(2040)

export const rejects = (t, promise, code) => t.throwsAsync(promise, { instanceOf: RingError, code })

/** Keeps the thread busy. */
export function work(milliseconds) {
  for (const end = performance.now() + milliseconds; performance.now() < end;);
}

/** What fits one sender's ring and what is dropped from it, worked out from the manual's description of a frame. */
export class LaneModel {
  frames = []
  dropped = 0

  constructor(capacity, position) {
    Object.assign(this, { capacity, position })
  }

  /** A claimed message is placed by the size that was `claimed`. */
  offer(message, mayDrop, claimed = message.length) {
    const left = this.capacity - (this.position % this.capacity)
    const roomFor = (size) => (8 + claimed > left ? left : 8) + Math.ceil(size / 8) * 8
    while (this.frames.reduce((used, { room }) => used + room, roomFor(claimed)) > this.capacity) {
      if (!mayDrop) return false
      this.frames.shift()
      this.dropped++
    }
    this.frames.push({ message, room: roomFor(message.length) })
    this.position += roomFor(message.length)
    return true
  }

  take() {
    return this.frames.shift()?.message
  }
}
