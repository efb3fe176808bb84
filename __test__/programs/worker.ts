// A worker that notes each job that it has done or given up in a plain file, and fails now and then.
import { appendFileSync } from 'node:fs'
import { setImmediate, setTimeout } from 'node:timers/promises'
import { FileRing } from 'ringlet'
import { seeded } from '../support/storage'

const [path, log, seed] = process.argv.slice(2)
const random = seeded(Number(seed))
const reader = FileRing.read(path, { consumer: 'worker', codec: 'json' })

async function work({ value }) {
  await (random() < 0.05 ? setTimeout(10 * random()) : setImmediate())
  if (value % 50 === 7 || random() < 0.1) throw new Error('refused')
  appendFileSync(log, `${value}\n`)
}

const options = {
  concurrency: 8,
  attempts: 3,
  backoff: () => 1,
  onError() {},
  onGiveUp: ({ sequence }) => setImmediate().then(() => appendFileSync(log, `${sequence}\n`)),
}
process.on('disconnect', () => process.exit())
void (seed % 2 ? reader.consume(work, options) : reader.consumeMany(3, (jobs) => Promise.all(jobs.map(work)), options))
