// A history of messages of 150 bytes, replayed to a stream and followed by many readers.
import { createReadStream, writeFileSync } from 'node:fs'
import { Readable, Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { FileRing, MessageRing } from 'ringlet'
import { newPath } from '../file/records'
import { target, type Case, type Contender, type Work } from '../harness'

const SIZE = 150
const COUNT = Math.floor(2 ** 24 / SIZE)
/** So many make a chunk of 64 KiB. */
const PAGE = Math.floor(2 ** 16 / SIZE)
const READERS = 10_000

/** Through a Buffer, so that the string is flat, as one is once it has been written anywhere. */
const lineOf = (n: number): string =>
  Buffer.from(`${`data: {"event":${n},"text":"`.padEnd(SIZE - 3, 'x')}"}\n`).toString()
const allLines = (): string[] => Array.from({ length: COUNT }, (_, n) => lineOf(n))

/** The destination takes bytes, as a socket does in the end. */
const replaying =
  (open: () => Readable): Work =>
  async () => {
    let bytes = 0
    await pipeline(open(), new Writable({ write: (chunk: Buffer, _, done) => done(void (bytes += chunk.length)) }))
    return bytes
  }

function byThePage<T>(items: T[], join: (page: T[]) => string | Buffer): Work {
  function* pages(): Generator<string | Buffer> {
    for (let start = 0; start < items.length; start += PAGE) yield join(items.slice(start, start + PAGE))
  }
  return replaying(() => Readable.from(pages()))
}

/** It knows of no messages. This is the least that any stream pays whose chunks are the caller's to keep. */
function copiedChunks(): Work {
  const all = Buffer.from(allLines().join(''))
  function* chunks(): Generator<Buffer> {
    for (let start = 0; start < all.length; start += PAGE * SIZE)
      yield Buffer.from(all.subarray(start, start + PAGE * SIZE))
  }
  return replaying(() => Readable.from(chunks()))
}

const fromFile =
  (hasWriter: boolean): Contender =>
  () => {
    const ring = FileRing.open(newPath(), { capacity: 2 ** 25 })
    ring.pushAll(allLines())
    if (hasWriter) ring.syncSync()
    else ring.close()
    return replaying(() => FileRing.read(ring.path).readable({ follow: false }))
  }

const plainFile: Contender = () => {
  const path = newPath()
  writeFileSync(path, allLines().join(''))
  return replaying(() => createReadStream(path))
}

/** A pass is one push, and ends when every reader has had it. */
function waking(follow: (hear: (message: string) => void) => Promise<void>, push: (message: string) => unknown): Work {
  let heard = 0
  let onAllHeard: (bytes: number) => void
  for (let reader = 0; reader < READERS; reader++) {
    void follow((message) => (heard += message.length) === READERS * SIZE && onAllHeard(heard))
  }
  const line = lineOf(0)
  return () =>
    new Promise((resolve) => {
      heard = 0
      onAllHeard = (bytes) => setImmediate(resolve, bytes)
      push(line)
    })
}

class SharedPromise {
  readonly history: string[] = []
  #wake = (): void => {}
  news = new Promise<void>((resolve) => (this.#wake = resolve))

  readonly push = (message: string): void => {
    this.history.push(message)
    this.#wake()
    this.news = new Promise((resolve) => (this.#wake = resolve))
  }

  async *follow(): AsyncGenerator<{ sequence: number; value: string }> {
    const { history } = this
    for (let sequence = history.length; ; await this.news) {
      for (; sequence < history.length; sequence++) yield { sequence, value: history[sequence] }
    }
  }
}

function throughGenerator(): Work {
  const shared = new SharedPromise()
  return waking(async (hear) => {
    for await (const { value } of shared.follow()) hear(value)
  }, shared.push)
}

/** Each follower has the loop in its own code, and so makes no promise and no record. */
function inOwnLoop(): Work {
  const shared = new SharedPromise()
  const { history } = shared
  return waking(async (hear) => {
    for (let position = history.length; ; await shared.news) while (position < history.length) hear(history[position++])
  }, shared.push)
}

const messages = { units: COUNT, unit: 'message' }

export const following: Case[] = [
  {
    ...messages,
    title: 'replay 16 MiB of a MessageRing to a stream',
    targets: [target(3, 6, 'an array of strings', 'an array of Buffers')],
    ringlet: () => {
      const ring = new MessageRing(2 ** 25)
      ring.pushAll(allLines())
      return replaying(() => ring.reader().readable({ follow: false }))
    },
    byHand: {
      'an array of strings': () => byThePage(allLines(), (page) => page.join('')),
      'an array of Buffers': () =>
        byThePage(
          allLines().map((line) => Buffer.from(line)),
          (page) => Buffer.concat(page),
        ),
    },
    reference: { 'copying chunks out of one Buffer': copiedChunks },
  },
  {
    ...messages,
    title: 'replay 16 MiB of a FileRing that has a live writer',
    targets: [target(1, 2, 'fs.createReadStream')],
    ringlet: fromFile(true),
    libraries: { 'fs.createReadStream': plainFile },
  },
  {
    ...messages,
    title: 'the same with no writer',
    targets: [target(1, 2, 'fs.createReadStream')],
    ringlet: fromFile(false),
    libraries: { 'fs.createReadStream': plainFile },
  },
  {
    title: 'one push wakes 10,000 readers',
    units: READERS,
    unit: 'reader',
    warmUpMs: 400,
    targets: [target(0.5, 1, 'an array and one shared promise'), target(0.5, 1, 'the same behind for await')],
    ringlet: () => {
      const ring = new MessageRing(2 ** 20, { codec: 'text' })
      return waking(
        async (hear) => {
          for await (const { value } of ring.reader({ from: 'next' })) hear(value)
        },
        (message) => ring.push(message),
      )
    },
    byHand: { 'an array and one shared promise': inOwnLoop },
    reference: { 'the same behind for await': throughGenerator },
  },
]
