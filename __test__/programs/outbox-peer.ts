// A producer or a consumer of an outbox, which runs until it is killed. It notes each step in a log, which outlives it.
import { appendFileSync } from 'node:fs'
import { FileRing } from 'ringlet'
import { inspectMessage, numbered } from '../support/peers'
import { MOST } from '../support/files'

const { job, path, log, name, id, shared } = JSON.parse(process.argv[2])
const note = (...words) => appendFileSync(log, `${words.join(' ')}\n`)

const JOBS = {
  async produce() {
    const ring = FileRing.open(path, { shared, syncAfter: 5 })
    process.send('open')
    for (let number = 0; ; number++) note(await ring.send(numbered(id, number, MOST)), id, number)
  },

  async consume() {
    const reader = FileRing.read(path, { consumer: name })
    process.send('open')
    for (let batch; (batch = await reader.receiveMany(40));) {
      for (const { sequence, value } of batch) note('job', sequence, ...inspectMessage(value, MOST))
      note('committing', reader.position)
      const committed = reader.commit()
      note('committed', reader.position)
      if (reader.position % 3 > 0) await committed
    }
  },

  dieCommitting() {
    const reader = FileRing.read(path, { consumer: name })
    void reader.commit(reader.next)
    process.kill(process.pid, 'SIGKILL')
  },
}

JOBS[job]()
