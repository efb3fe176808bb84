import { readdirSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { Channel } from 'ringlet'
import { allocatedBy, mappings } from '../support/measure'
import { program, runScenario } from '../support/programs'
import { collect } from '../support/storage'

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
    for (let i = 0; i < 10_000; i++) await round(i % 4 === 0)
    const atOnce = resources()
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
