// Random histories of pending promises, over real turns of the event loop.
import test from 'ava'
import { deepEqual, equal, ok } from 'node:assert/strict'
import { getEventListeners } from 'node:events'
import { setImmediate } from 'node:timers/promises'
import { Channel } from 'ringlet'
import { work } from '../support/channels'
import { emulated } from '../support/programs'
import { seeded } from '../support/storage'

const SENDERS = 2

/** Where the loop reads the doorbell itself, a few turns are enough, so that no tick can cover for a lost wake-up. */
async function soon(condition, what) {
  const threaded = emulated || process.platform === 'win32'
  const deadline = performance.now() + (threaded ? 10_000 : 0)
  for (let turn = 0; !condition(); turn++) {
    ok(turn < 50 || performance.now() < deadline, what)
    await setImmediate()
  }
}

class History {
  /** Every call that returns a promise, and every message, in the order of the calls. */
  calls = []
  /** The sends whose messages have been handed to a consumer. */
  delivered = []
  controllers = [0, 1, 2].map(() => new AbortController())
  signals = new Set()
  receiverClosed = false

  constructor(seed, overflow) {
    this.random = seeded(seed * 7919)
    this.overflow = overflow
    this.channel = Channel.create({ capacity: 4096, senders: SENDERS, overflow })
    this.senders = Array.from({ length: SENDERS }, () => this.channel.sender())
    this.receiver = this.channel.receiver()
    this.iterators = [0, 1].map(() => this.receiver[Symbol.asyncIterator]())
  }

  below = (count) => Math.floor(this.random() * count)
  pending = (kind) => this.calls.filter((call) => call.state === 'pending' && (!kind || call.kind === kind))
  accepted = () => this.calls.filter(({ kind, state }) => kind === 'send' && state === 'done')

  /** None, one that others share, or one of its own. */
  signal() {
    const choice = this.below(5)
    if (choice < 2) return undefined
    const index = this.below(3)
    const controller = choice === 2 ? new AbortController() : this.controllers[index]
    if (choice === 2) this.controllers.push(controller)
    this.signals.add(controller.signal)
    return controller.signal
  }

  track(details, start, onValue = () => {}) {
    const call = { ...details, id: this.calls.length, state: 'pending' }
    this.calls.push(call)
    start(call).then(
      (value) => {
        call.state = 'done'
        this.check(() => onValue(value, call))
      },
      (error) => {
        call.state = 'failed'
        const expected = ['ERR_RING_CLOSED', 'ERR_RING_PEER_LOST'].includes(error.code) && this.anyClosed
        this.check(() => ok(expected || error === call.signal?.reason, error))
      },
    )
  }

  check(assertion) {
    try {
      assertion()
    } catch (error) {
      this.failure ??= error
    }
  }

  message(id) {
    const message = Buffer.alloc(4 + this.below([20, 600, 2044][this.below(3)]), id)
    message.writeUInt32LE(id)
    return message
  }

  /** `by` is the call that took it, unless that never waits. */
  deliver(message, by) {
    if (message === undefined) return
    const send = this.calls[message.readUInt32LE()]
    deepEqual(Buffer.from(message), send.message)
    this.delivered.push(Object.assign(send, { by, deliveries: (send.deliveries ?? 0) + 1 }))
  }

  tryTo(action) {
    try {
      return action()
    } catch (error) {
      ok(this.anyClosed && error.code === 'ERR_RING_CLOSED', error)
    }
  }

  STEPS = [
    [
      20,
      () => {
        const [from, signal, message] = [this.below(SENDERS), this.signal(), this.message(this.calls.length)]
        this.track({ kind: 'send', from, signal, message }, () => this.senders[from].send(message, { signal }))
      },
    ],
    [
      4,
      () => {
        const [from, id] = [this.below(SENDERS), this.calls.length]
        const message = this.message(id)
        const sent = this.tryTo(() => this.senders[from].trySend(message))
        this.calls.push({ kind: 'send', id, from, message, state: sent ? 'done' : 'failed' })
      },
    ],
    [
      4,
      () => {
        const [from, signal] = [this.below(SENDERS), this.signal()]
        this.track(
          { kind: 'flush', from, signal },
          () => this.senders[from].flush({ signal }),
          (_, flush) => {
            flush.untaken = this.accepted().filter(
              (send) => send.from === from && send.id < flush.id && !send.deliveries,
            )
            ok(this.pending('send').every((send) => send.from !== from || send.id > flush.id))
          },
        )
      },
    ],
    [
      10,
      () => {
        const signal = this.signal()
        this.track(
          { kind: 'take', signal },
          () => this.receiver.receive({ signal }),
          (message, call) => this.deliver(message, call),
        )
      },
    ],
    [
      6,
      () => {
        const iterator = this.iterators[this.below(2)]
        this.track(
          { kind: 'take', iterator },
          () => iterator.next(),
          ({ value }, call) => this.deliver(value, call),
        )
      },
    ],
    [
      2,
      () => {
        const signal = this.signal()
        this.track({ kind: 'take', signal }, () => this.receiver.ready({ signal }))
      },
    ],
    [2, () => this.deliver(this.tryTo(() => this.receiver.tryReceive()))],
    [2, () => this.tryTo(() => this.receiver.poll((message) => this.deliver(message), this.below(4)))],
    [4, () => this.abort()],
    [2, () => this.leave()],
    [6, () => Promise.resolve()],
    [4, () => setImmediate()],
    [0.4, () => work(2.5)],
    [2, () => this.settle()],
    [0.25, () => this.closeSender(this.below(SENDERS))],
    [0.1, () => this.closeReceiver()],
  ]

  abort() {
    const index = this.below(this.controllers.length)
    this.controllers[index].abort()
    if (index < 3) this.controllers[index] = new AbortController()
    else this.controllers.splice(index, 1)
  }

  leave() {
    const index = this.below(2)
    this.iterators[index].return()
    for (const call of this.calls) call.left ||= call.iterator === this.iterators[index]
    this.iterators[index] = this.receiver[Symbol.asyncIterator]()
  }

  closeSender(place) {
    this.anyClosed = true
    this.senders[place][this.below(3) ? 'close' : 'abort']()
  }

  closeReceiver() {
    this.anyClosed = this.receiverClosed = true
    this.receiver.close()
  }

  unread = () => this.accepted().length - this.delivered.length - this.receiver.dropped

  /** Nothing may go on waiting that has been cancelled, or could be served. */
  async settle() {
    const stuck = (call) => {
      if (call.signal?.aborted || call.left || this.receiverClosed) return true
      return call.kind === 'take' ? this.unread() > 0 : this.unread() <= 0
    }
    await soon(() => !this.pending().some(stuck), 'a wait is stuck')
  }

  async run(steps) {
    const total = this.STEPS.reduce((sum, [weight]) => sum + weight, 0)
    for (let step = 0; step < steps; step++) {
      let choice = this.random() * total
      const result = this.STEPS.find(([weight]) => (choice -= weight) < 0)[1]()
      if (result instanceof Promise) await result
    }
    await this.settle()
    for (let place = 0; place < SENDERS; place++) this.closeSender(place)
    await soon(() => this.pending().length === 0, 'a wait outlives the end of the stream')
    const wasReadEmpty = !this.receiverClosed
    if (wasReadEmpty) this.receiver.poll((message) => this.deliver(message))
    this.closeReceiver()
    this.channel.close()
    if (this.failure) throw this.failure
    this.verify(wasReadEmpty)
  }

  verify(wasReadEmpty) {
    ok(this.delivered.every(({ state, deliveries }) => state === 'done' && deliveries === 1))
    const awaited = this.delivered.filter(({ by }) => by)
    const rising = (numbers) =>
      deepEqual(
        numbers,
        numbers.toSorted((a, b) => a - b),
      )
    rising(awaited.map(({ by }) => by.id))
    let gaps = 0
    for (let place = 0; place < SENDERS; place++) {
      const ids = (sends) => sends.filter(({ from }) => from === place).map(({ id }) => id)
      rising(ids(awaited))
      rising(ids(this.delivered.filter(({ by }) => !by)))
      const last = wasReadEmpty ? Infinity : Math.max(...ids(this.delivered))
      gaps += ids(this.accepted().filter(({ deliveries }) => !deliveries)).filter((id) => id < last).length
    }
    if (this.overflow === 'wait') deepEqual([gaps, this.receiver.dropped], [0, 0])
    else if (wasReadEmpty) equal(this.receiver.dropped, gaps)
    else ok(this.receiver.dropped >= gaps)
    // What a flush had not seen taken must have been dropped.
    const untaken = this.calls.flatMap((call) => call.untaken ?? [])
    ok(untaken.every(({ deliveries }) => this.overflow === 'overwrite' && !deliveries))
    for (const signal of this.signals) equal(getEventListeners(signal, 'abort').length, 0)
  }
}

for (const overflow of ['wait', 'overwrite']) {
  test.serial(
    `every message is delivered once and in order, refused, or counted as dropped (${overflow})`,
    async (t) => {
      let delivered = 0
      for (let seed = 1; seed <= Number(process.env.RINGLET_HISTORIES ?? (emulated ? 20 : 200)); seed++) {
        const history = new History(seed, overflow)
        await history.run(250).catch((error) => t.fail(`seed ${seed}: ${error.stack}`))
        delivered += history.delivered.length
      }
      t.true(delivered > 200)
    },
  )
}
