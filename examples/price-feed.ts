// One thread publishes prices, and every worker follows them all, each at its own pace.
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { isMainThread, Worker, workerData } from 'node:worker_threads'
import { FileRing } from 'ringlet'

type Quote = { symbol: string; cents: number } | 'closed'

const SYMBOLS = ['ACME', 'GLOBEX', 'INITECH']

async function publish(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), 'prices-'))
  // Prices are worthless after a power cut, so nothing is spent on syncing them.
  const feed = FileRing.open<Quote>(join(folder, 'feed'), { capacity: 2 ** 22, codec: 'json', syncAfter: Infinity })
  const workers = SYMBOLS.map((symbol) =>
    once(new Worker(process.argv[1], { workerData: [feed.path, symbol] }), 'exit'),
  )
  for (let tick = 0; tick < 30_000; tick++) {
    feed.push({ symbol: SYMBOLS[tick % 3], cents: 10_000 + tick })
    if (tick % 300 === 0) await setTimeout(1)
  }
  feed.push('closed')
  await Promise.all(workers)
  feed.close()
  rmSync(folder, { recursive: true })
}

async function watch(path: string, symbol: string): Promise<void> {
  // It starts with the oldest quote, so a worker that is slow to start misses none.
  const quotes = FileRing.read<Quote>(path, { codec: 'json' })
  let latest = 0
  for await (const { value } of quotes) {
    if (value === 'closed') break
    if (value.symbol === symbol) latest = value.cents
  }
  console.log(`${symbol} closed at ${latest}; ${quotes.position - 1} quotes, ${quotes.missed} missed`)
  quotes.close()
}

void (isMainThread ? publish() : watch(...(workerData as [string, string])))
