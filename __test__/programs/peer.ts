// The far end of a channel, as a worker or a child process.
import { openSync, writeSync } from 'node:fs'
import { parentPort } from 'node:worker_threads'
import { Channel } from 'ringlet'
import { inOrder, numbered } from '../support/peers'

const { job, name, id, count, most, log, how } = JSON.parse(process.argv.at(-1))
const say = (message) =>
  new Promise((done) => (parentPort ? done(parentPort.postMessage(message)) : process.send(message, done)))
const stayAlive = () => setTimeout(() => process.exit(), 60_000)

const file = log && openSync(log, 'w')
const note = (number) => file && writeSync(file, Int32Array.of(number), 0, 4, 0)
note(-1)

const JOBS = {
  /** Goes round all the ways to send. */
  async send() {
    const sender = Channel.open(name).sender()
    await say('ready')
    for (let number = 0; number < count; number++) {
      const message = numbered(id, number, most)
      const way = (number >> 10) % 4
      const room = way === 0 ? sender.claim(most) : undefined
      if (room) sender.commit(message.copy(room))
      else if (way === 1) await sender.send(message)
      else if (way !== 2 || sender.trySendAll([message]) === 0) sender.sendSync(message)
      note(number)
    }
    sender.close()
  },

  /** Messages that are only their number, as fast as they go. */
  async flood() {
    const [sender, words] = [Channel.open(name).sender(), new Uint32Array(4)]
    const message = new Uint8Array(words.buffer)
    for (let number = 0; number < count; number++) {
      words[0] = words[1] = words[2] = words[3] = number
      sender.sendSync(message)
    }
    sender.close()
  },

  async receive() {
    const [receiver, check] = [Channel.open(name).receiver(), inOrder(most)]
    await say('ready')
    const take = (message) => note(check(message) ?? check.next[0] - 1)
    for (let message; (message = receiver.receiveSync()); receiver.poll(take)) take(message)
  },

  async claimAndStall() {
    const sender = Channel.open(name).sender()
    sender.trySend('before')
    sender.claim(100).fill(1)
    globalThis.kept = sender
    stayAlive()
    await say('ready')
  },

  async wait() {
    const channel = Channel.create({ capacity: 4096 })
    const sender = channel.sender()
    const receiver = channel.receiver()
    if (how.startsWith('send') || how === 'flush') while (sender.trySend('x'));
    await say(channel.name)
    if (id === 'exit') setTimeout(() => process.exit(7), 20)
    await {
      receive: () => receiver.receive(),
      receiveSync: () => receiver.receiveSync(),
      send: () => sender.send('x'),
      sendSync: () => sender.sendSync('x'),
      flush: () => sender.flush(),
    }[how]()
    console.log('the wait ended', sender, receiver)
  },

  async writeAndEnd() {
    const stream = Channel.open(name).sender().writable()
    if (how !== 'end') process.on('exit', () => stream.write('exiting'))
    for (let number = 0; number < count; number++) stream.write(String(number))
    if (how === 'end') stream.end()
    if (how === 'kill') process.kill(process.pid, 'SIGKILL')
    if (how === 'throw') throw new Error('fatal')
    process.exit()
  },

  /** Answers each message with itself. */
  async echo() {
    const sender = Channel.open(id).sender()
    for await (const message of Channel.open(name).receiver()) await sender.send(message)
  },

  async create() {
    globalThis.kept = Channel.create({ name })
    if (id === 'waits') kept.receiver().receive()
    await say('ready')
    if (how === 'exit') process.exit()
    if (how === 'stay') stayAlive()
  },

  async openAs() {
    Channel.create().close()
    process.seteuid(id)
    const codeOf = (call) => {
      try {
        call()
      } catch ({ code }) {
        return code
      }
    }
    await say([codeOf(() => Channel.open(name)), codeOf(() => openSync(how, 'r'))])
  },
}

JOBS[job]().then(() => job === 'claimAndStall' || parentPort || process.disconnect())
