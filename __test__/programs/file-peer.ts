// The other process in a test of FileRing.
import { openSync, readdirSync, truncateSync, writeSync } from 'node:fs'
import { dirname } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { MOST, SMALL } from '../support/files'
import { numbered } from '../support/peers'

const { job, path, log, count = 2 ** 31, ending } = JSON.parse(process.argv[2])
const say = (message) => new Promise((sent) => process.send(message, sent))
const print = (value) => console.log(JSON.stringify(value))

async function failureOf(call) {
  try {
    await call()
    return 'none'
  } catch ({ code, message }) {
    return `${code}: ${message}`
  }
}

const JOBS = {
  async write() {
    const [notes, note] = [log && openSync(log, 'w'), new Float64Array(1)]
    if (log) writeSync(notes, note, 0, 8, 0)
    await say('starting')
    const ring = FileRing.open(path, { syncAfter: 2 })
    for (let number = ring.next; number < count; note[0] = ++number, log && writeSync(notes, note, 0, 8, 0)) {
      ring.push(numbered(0, number, MOST))
    }
    process.disconnect()
  },

  async make() {
    await say('starting')
    FileRing.open(path, { capacity: 2 ** 26 }).push('first')
    // Deno's parent side throws if a child ends by itself just as it is killed.
    await setTimeout(60_000)
  },

  async hold() {
    FileRing.open(path).push('held')
    await say('open')
    await setTimeout(60_000)
  },

  end() {
    const stream = FileRing.open(path).writable()
    process.on('exit', () => stream.write('last'))
    stream.cork()
    stream.write('first')
    if (ending === 'exit') process.exit()
    if (ending === 'throw') throw new Error('out of coffee')
    process.disconnect()
  },

  async tooBig() {
    const failure = await failureOf(() => FileRing.open(path, { capacity: 2 ** 24 }))
    print([failure, readdirSync(dirname(path))])
  },

  async withoutRights() {
    const reader = FileRing.read(path)
    if (process.getuid() === 0) process.setuid(65534)
    const failures = [await failureOf(() => FileRing.open(path))]
    failures.push(await failureOf(() => FileRing.open(`${path}.new`, { capacity: SMALL })))
    const values = [...FileRing.read(path)].map(({ value }) => String(value))
    const following = (async () => {
      for await (const { value } of reader) if (String(value) === 'end') return
    })()
    const prepared = await failureOf(() => FileRing.open(`${path}.prepared`, { capacity: SMALL }).close())
    await say({ failures, values, prepared })
    await following
    process.disconnect()
  },

  async failedSync() {
    const ring = FileRing.open(path, { capacity: SMALL, syncAfter: ending === 'background' ? 1 : Infinity })
    ring.push('a')
    if (ending === 'background') await setTimeout(500)
    const first = await failureOf(() => (ending === 'background' ? ring.push('b') : ring[ending]()))
    const calls = [() => ring.push('c'), () => ring.sync(), () => ring.syncSync(), () => ring.release(0)]
    const later = await Promise.all(calls.map(failureOf))
    print({ first, later, synced: ring.synced, closing: await failureOf(() => ring.close()) })
  },

  async truncate() {
    const ring = FileRing.open(path, { capacity: SMALL })
    const following = failureOf(async () => {
      for await (const _ of FileRing.read(path));
    })
    ring.push('a')
    await setTimeout(20)
    truncateSync(path, count)
    const writing = await failureOf(() => {
      for (let i = 0; i < 1000; i++) ring.push('x'.repeat(100))
      ring.syncSync()
    })
    print([writing, await following, await failureOf(() => ring.close())])
  },
}

JOBS[job]()
