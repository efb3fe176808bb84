// Writes rows to a database in batches of 100, or after 50 ms, and loses none at shutdown. Ctrl-C ends it early.
import { setTimeout } from 'node:timers/promises'
import { AsyncQueue } from 'ringlet'

interface Row {
  id: number
}

const rows = new AsyncQueue<Row>(1000)
const table: Row[] = []

/** A stand-in for one INSERT of many rows. */
async function insert(batch: Row[]): Promise<void> {
  await setTimeout(5)
  table.push(...batch)
}

async function writeBatches(): Promise<void> {
  try {
    for (let batch; (batch = await rows.receiveMany(100, { within: 50 }));) await insert(batch)
  } catch (error) {
    // Each send now fails with this as its cause, and none waits for room that will never come.
    rows.abort(error)
    throw error
  }
}

async function main(): Promise<void> {
  let [accepted, stopping] = [0, false]
  process.once('SIGINT', () => (stopping = true))
  const writing = writeBatches()
  // While the database is slow, `send` waits.
  while (!stopping && accepted < 2345) await rows.send({ id: accepted++ })

  // To shut down, close the queue and wait for the writer. It takes the last rows at once.
  rows.close()
  await writing
  console.log(`${accepted} rows accepted, ${table.length} written`)
}

void main()
