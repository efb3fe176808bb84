// Copies a ring's synced records to a stream, a batch at a time, and keeps its place in step with the mark in Redis.
import { ringError, translated } from '../common/errors'
import type { FileWriter } from '../file/file-writer'
import { Cursor } from '../file/cursor'
import { Batch } from './batch'
import { historyOf, type History, type Run } from './history'
import type { Stream } from './stream'

/** The number after the last record that was sent, that record's checksum, and how many have been sent. */
const MARK = /^(\d+) (\d+) (\d+)$/

/** What an exchange found out. */
export interface Outcome {
  /** Redis no longer has some entries that it had taken. */
  hasFallenBack: boolean
  /** Those of them that cannot be sent again. */
  lost: Run[]
}

export class Copier {
  position = 0
  readonly #writer: FileWriter
  readonly #stream: Stream
  readonly #releases: boolean
  /** It sees released records too, for as long as their bytes last. */
  readonly #cursor: Cursor
  readonly #history: History
  /** Undefined until Redis has given one that fits the file. */
  #mark: string | undefined = undefined
  /** One that was found not to fit. It could come to seem right as the ring moves on. */
  #foreignMark: string | undefined = undefined
  /** The last exchange had no answer. Until one has, no more records are left waiting in the client. */
  #onlyAsks = false
  /** The mark that the last batch would leave, and the runs that it passed over. */
  #lastBatch: { mark: string; passed: Run[] } | undefined = undefined
  #sent = 0
  #missedByOthers = Infinity
  #closed = false

  constructor(writer: FileWriter, stream: Stream, releases: boolean) {
    this.#writer = writer
    this.#stream = stream
    this.#releases = releases
    this.#cursor = new Cursor(writer.syncedRecords())
    this.#history = historyOf(writer, stream.name)
  }

  get missed(): number {
    return Math.max(this.position - this.#sent - this.#missedByOthers, 0)
  }

  get isBehind(): boolean {
    return this.position < this.#writer.count('synced')
  }

  /** The stream has got this far, perhaps by another writer's forwarder. After a failover those records go again. */
  hearOf(position: number): void {
    this.#history.end = Math.max(this.#history.end, position)
  }

  /** One exchange with Redis. After a failure the same records go again, and the mark sorts it out. */
  async step(isLate: () => boolean): Promise<Outcome | undefined> {
    const isOver = (): boolean => this.#closed || isLate()
    await this.#stream.connected(isOver)
    if (isOver()) return undefined
    // Another writer's forwarder may send and release more before the answer comes.
    const [seen, first] = [this.#mark, this.#writer.count('first')]
    const [batch, passed, end] = this.#gather(seen === undefined || this.#onlyAsks ? this.position : Infinity)
    const after = batch.count === 0 ? seen : `${batch.sequence + 1} ${batch.checksum} ${this.#sent + batch.count}`
    if (batch.count > 0) this.#lastBatch = { mark: after!, passed: passed.filter(([, to]) => to <= batch.sequence) }
    this.#onlyAsks = true
    const mark = await this.#stream.add(seen ?? '', after ?? '', batch).catch((error: unknown) => {
      if (!isOver()) this.#onlyAsks = false
      throw error
    })
    if (isOver()) return undefined
    this.#onlyAsks = false

    const outcome = mark === after ? this.#moveOn(mark, batch.count, passed, end) : this.#takeOver(mark, first)
    this.hearOf(this.position)
    if (this.#releases && this.position > this.#writer.count('first')) this.#writer.release(this.position)
    return outcome
  }

  /** The next records below `limit`, the runs that had to be passed over, and the number after them all. */
  #gather(limit: number): [Batch, passed: Run[], end: number] {
    const [cursor, batch, passed] = [this.#cursor, new Batch(), [] as Run[]]
    const [first, synced] = [this.#writer.count('first'), this.#writer.count('synced')]
    // Of the records that have left the ring, only those that the stream once had may go.
    const wanted: Run[] = [...this.#history.takenOf([this.position, first]), [Math.max(this.position, first), Infinity]]
    let end = this.position
    const passTo = (sequence: number): void => void (sequence > end && passed.push([end, (end = sequence)]))
    for (const run of wanted) {
      const [from, to] = run.map((sequence) => Math.min(sequence, synced, limit))
      if (from < to && cursor.position !== from) cursor.seek(from)
      while (from < to && cursor.advance(to)) {
        passTo(cursor.position - 1)
        if (!batch.add(cursor)) return [batch, passed, end]
        end = cursor.position
      }
      passTo(to)
    }
    return [batch, passed, end]
  }

  /** Notes that these runs will never be sent, and returns the parts of them that the stream once had. */
  #giveUp(runs: Run[]): Run[] {
    const lost = runs.flatMap((run) => this.#history.takenOf(run))
    for (const run of runs) this.#history.leaveOut(run)
    return lost
  }

  /** Redis has taken the batch. */
  #moveOn(mark: string, count: number, passed: Run[], end: number): Outcome {
    this.#mark = mark
    this.#sent += count
    this.position = end
    return { hasFallenBack: false, lost: this.#giveUp(passed) }
  }

  /** Redis has another mark than was expected: an earlier one, none, another forwarder's, or that of a batch whose answer was lost. */
  #takeOver(mark: string, first: number): Outcome {
    const [next, checksum, sent] = (MARK.exec(mark || '0 0 0')?.slice(1) ?? []).map(Number)
    this.#mark = undefined
    if (mark === this.#foreignMark || !this.#fits(next, checksum)) {
      this.#foreignMark = mark
      throw this.#mismatch()
    }
    const hasFallenBack = sent < this.#sent
    this.#mark = mark
    this.#sent = sent
    this.position = next
    this.#missedByOthers = Math.min(this.#missedByOthers, next - sent)
    // A stream may be deleted on purpose, and then what was released stays so.
    if (mark === '') return { hasFallenBack, lost: this.#giveUp([[0, first]]) }
    return { hasFallenBack, lost: this.#giveUp(mark === this.#lastBatch?.mark ? this.#lastBatch.passed : []) }
  }

  /** If the record has left the ring, so have all before it, and the mark makes it skip none. */
  #fits(next: number, checksum: number): boolean {
    if (!(next <= this.#writer.count('synced'))) return false
    if (next <= this.#writer.count('first')) return true
    this.#cursor.seek(next - 1)
    if (!this.#cursor.advance(next) || this.#cursor.checksum === checksum) return true
    return translated(() => this.#cursor.native.hadChecksum(next - 1, checksum))
  }

  #mismatch(): Error {
    const { name, marksName, source } = this.#stream
    return ringError(
      'ERR_RING_CORRUPT',
      `the stream ${name} has records from ${source} that ${this.#writer.path} never had, as if the file had been ` +
        `restored from a copy. To send all that the file holds, which may repeat some, run: HDEL ${marksName} ${source}`,
    )
  }

  close(): void {
    this.#closed = true
    this.#cursor.native.close()
  }
}
