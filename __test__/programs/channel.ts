import { once } from 'node:events'
import { readdirSync, readFileSync, statSync, writeSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { Channel } from 'ringlet'
import { allocatedBy, mappings } from '../support/measure'
import { launch } from '../support/peers'
import { program, runScenario } from '../support/programs'
import { collect } from '../support/storage'

/** Until the system's status of a process matches. */
function blockUntil({ peer }, status) {
  for (let looks = 0; looks < 1000; looks++) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20)
    if (status.test(readFileSync(`/proc/${peer.pid}/status`, 'utf8'))) return
  }
  throw new Error(`the peer's status never matched ${status}`)
}

function pair(options) {
  const channel = Channel.create(options)
  return [channel.sender(), channel.receiver(), channel]
}

const resources = () => [readdirSync('/proc/self/fd').length, readdirSync('/proc/self/task').length, mappings()]

// Each of these ends without closing anything, so the test also shows that the process exits.
runScenario({
  async flush() {
    const [sender, receiver] = pair()
    sender.trySend('A')
    const flushed = sender.flush()
    sender.trySend('B')
    await sleep(10)
    const taken = receiver.poll(() => {})
    await flushed
    return taken
  },

  async unrefWorker() {
    const channel = Channel.create()
    const job = { job: 'flood', name: channel.name, count: 1 }
    new Worker(program('peer'), { argv: [JSON.stringify(job)] }).unref()
    return (await channel.receiver().receive()).length
  },

  async abortedWait() {
    const [sender, receiver] = pair()
    const { name } = await receiver.receive({ signal: AbortSignal.timeout(10) }).catch((error) => error)
    return sender && name
  },

  async destroyedReadable() {
    const [sender, receiver] = pair()
    const stream = Readable.from(receiver).resume()
    await sleep(10)
    await once(stream.destroy(), 'close')
    return sender && 'closed'
  },

  exitWithWaits() {
    const [[sender, receiver], [stalled, idle]] = [pair({ capacity: 4096 }), pair({ capacity: 4096 })]
    for (const letter of 'abc') sender.send(letter.repeat(2040))
    receiver.tryReceive()
    stalled.writable().write(Buffer.alloc(10_000))
    process.on('exit', () => {
      let sent = ''
      receiver.poll((message) => (sent += message.toString()[0]))
      writeSync(1, JSON.stringify(idle && { sent }))
    })
    process.exit()
  },

  async idleReceivers() {
    const before = resources()
    const pairs = Array.from({ length: 300 }, () => pair({ capacity: 4096 }))
    const waits = pairs.map(([, receiver]) => receiver.receive())
    for (const [sender] of pairs.slice(0, 10)) sender.trySend('x')
    await Promise.all(waits.slice(0, 10))
    const during = resources()
    for (const part of pairs.flat()) part.close()
    return [during[0] - before[0], during[1] - before[1], resources()[0] - before[0]]
  },

  /** Every ticket at once is more than the doorbell's pipe is trusted with. */
  async manyAtOnce() {
    const pairs = Array.from({ length: 1500 }, () => {
      const [sender, receiver, channel] = pair({ capacity: 4096 })
      return [sender, receiver.receive(), channel]
    })
    let served = 0
    for (const [sender, wait] of pairs) if (sender.trySend('x')) wait.then(() => served++)
    for (let turn = 0; turn < 500 && served < pairs.length; turn++) await new Promise(setImmediate)
    return served
  },

  /** The far side is a process with a network namespace of its own if `execPath` gives it one. */
  async echo() {
    const [out, back] = [Channel.create(), Channel.create()]
    const options = process.env.ISOLATE ? { execPath: 'unshare', execArgv: ['-n', process.execPath] } : {}
    const peer = launch({ teardown() {} }, 'process', { job: 'echo', name: out.name, id: back.name }, options)
    const [sender, receiver] = [out.sender(), back.receiver()]
    // Trips that needed the 200 ms tick would take ten times as long as this allows.
    const signal = AbortSignal.timeout(20_000)
    for (let trip = 0; trip < 1000; trip++)
      await Promise.all([sleep(1), sender.send('x'), receiver.receive({ signal })])
    const folders = readdirSync(tmpdir()).map((name) => [name, statSync(`${tmpdir()}/${name}`).mode & 0o777])
    sender.close()
    await peer.exited
    return folders
  },

  async throwAfterWaking() {
    const [sender, receiver] = pair()
    receiver.receive().then(() => process.nextTick(() => JSON.parse('{')))
    sender.trySend('x')
    return (await once(process, 'uncaughtException'))[0].name
  },

  /** Node ignores the signal only until a listener has come and gone. */
  async ringTheDead() {
    const listener = () => {}
    process.on('SIGPIPE', listener).off('SIGPIPE', listener)
    const [out, back] = [Channel.create(), Channel.create()]
    const peer = launch({ teardown() {} }, 'process', { job: 'echo', name: out.name, id: back.name })
    const [sender, receiver] = [out.sender(), back.receiver()]
    for (let trip = 0; trip < 3; trip++) await Promise.all([sleep(20), sender.send('x'), receiver.receive()])
    // The event loop must not turn from here on, or the sender might see that the receiver is lost, and wake no one.
    sender.sendSync('x')
    receiver.receiveSync()
    blockUntil(peer, /State:\s+S/)
    peer.kill()
    blockUntil(peer, /State:\s+Z[^]*Threads:\s+1\n/)
    return sender.trySend('x')
  },

  async rounds() {
    const round = async (waits) => {
      const parts = pair({ capacity: 4096 })
      const waiting = waits && parts[1].receive()
      parts[0].trySend('x')
      for (const part of parts) part.close()
      await waiting
    }
    await round(true)
    await collect()
    const before = resources()
    // Closed channels' addresses merge into one mapping. A collection cuts holes in it for a while, so one count may fall on a peak.
    const counts = []
    for (let i = 0; i < 10_000; i++) {
      await round(i % 4 === 0)
      if (i % 100 === 0) counts.push(mappings())
    }
    const atOnce = resources().with(2, counts.sort((a, b) => a - b)[counts.length / 2])
    await collect()
    return { before, atOnce, after: resources() }
  },

  allocation() {
    const [sender, receiver] = pair()
    const message = new Uint8Array(64)
    let total = 0
    const each = (memory, start, end) => (total ^= memory[start] + end)
    return allocatedBy(() => {
      for (let round = 0; round < 1000; round++) {
        for (let i = 0; i < 500; i++) sender.trySend(message)
        receiver.pollRaw(each)
      }
    })
  },

  tooLarge() {
    try {
      Channel.create({ capacity: 2 ** 24 })
    } catch ({ code }) {
      return [code, readdirSync('/dev/shm'), pair({ capacity: 2 ** 16 })[0].trySend(Buffer.alloc(2 ** 15))]
    }
  },
})
