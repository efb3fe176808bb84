// Carries out what `decide` says: it reads the ring's records, sends them, and releases or commits them.
import { ringError } from '../common/errors'
import { Consumer } from '../file/consumers'
import { FileCursor } from '../file/cursor'
import type { FileWriter } from '../file/file-writer'
import { Batch } from './batch'
import { nextTry } from './connection'
import { decide, START, type Decision, type Event, type Progress } from './decide'
import type { History } from './history'
import { Leadership } from './leadership'
import type { Stream } from './stream'

/** A history lasts as long as the open ring, so that a new forwarder to the same stream knows what the last one sent. */
const histories = new WeakMap<FileWriter, Map<string, History>>()

export class Copier {
  progress: Progress
  isClosed = false
  readonly leadership: Leadership
  /** The cursor sees released records too, for as long as their bytes last. */
  readonly #cursor: FileCursor
  readonly #consumer: Consumer | undefined

  constructor(
    readonly writer: FileWriter,
    readonly stream: Stream,
    private readonly releases: boolean,
    consumer: string | undefined,
  ) {
    this.progress = { ...START, history: histories.get(writer)?.get(stream.name) ?? START.history }
    this.#cursor = new FileCursor(writer.syncedRecords(), writer.path, writer.state.hasTimes)
    try {
      this.#consumer = consumer === undefined ? undefined : new Consumer(this.#cursor.native, writer.path, consumer)
      this.#consumer?.take()
      this.leadership = new Leadership(writer, stream.name, releases)
    } catch (error) {
      this.#consumer?.close()
      this.#cursor.native.close()
      throw error
    }
  }

  decide(event: Event): Decision {
    const { writer, releases } = this
    const noted = this.leadership.position
    const first = writer.count('first')
    const synced = writer.count('synced')
    const committed = this.#consumer?.isStandby === false ? this.#consumer.committed : undefined
    const ring = { noted, first, synced, releases, committed, hasChecksum: this.#hasChecksum }
    const decision = decide(this.progress, ring, event)
    this.progress = decision.progress
    return decision
  }

  /** It takes the consumer over if that is free. A fault counts as true, so that an exchange meets it and reports it. */
  owesCommit(): boolean {
    try {
      return this.#consumer?.take() === true && this.decide({ is: 'look' }).owesCommit
    } catch {
      return true
    }
  }

  /** After a failure, since the client of another writer's forwarder may work. */
  stepDown(): void {
    this.leadership.stepDown()
    this.#consumer?.leave()
  }

  /** One exchange with Redis. After a failure the same records go again, and the mark sorts it out. */
  async exchange(isOver: () => boolean): Promise<Decision | undefined> {
    const { connection } = this.stream.client
    while (connection !== undefined && !isOver() && !connection.isUp()) await nextTry(connection)
    if (isOver()) return undefined
    this.#consumer?.take()
    const batch = new Batch(this.stream.mostBytes, this.#cursor.hasTimes)
    const end = batch.fill(this.#cursor, this.decide({ is: 'look' }).send) ?? this.progress.position
    const { progress } = this.decide({ is: 'request', runs: batch.runs, checksum: batch.checksum, end })
    const mark = await this.stream.add(progress.mark ?? '', progress.pending!.mark, batch).catch((error: unknown) => {
      if (!isOver()) this.decide({ is: 'failure' })
      throw error
    })
    if (isOver()) return undefined
    if (mark === undefined) {
      this.decide({ is: 'failure' })
      return this.exchange(isOver)
    }
    const decision = this.decide({ is: 'answer', mark })
    if (decision.progress.mark === undefined) throw this.#mismatch()
    this.leadership.note(decision.progress.position)
    if (decision.release !== undefined) this.writer.releaseTaken(decision.release)
    if (decision.commit !== undefined) await this.#consumer!.commit(decision.commit)
    this.writer.lookForRoom()
    return decision
  }

  /**
   * Releases what Redis had taken while a consumer or another stream was still waiting for it. It returns false on a fault, so
   * that an exchange meets that and reports it.
   */
  releaseWhatWasHeld(): boolean {
    const { position } = this.progress
    try {
      if (this.releases && position > this.writer.count('first')) this.writer.releaseTaken(position)
      return true
    } catch {
      return false
    }
  }

  readonly #hasChecksum = (sequence: number, checksum: number): boolean => {
    this.#cursor.seek(sequence)
    if (!this.#cursor.advance(sequence + 1) || this.#cursor.checksum === checksum) return true
    return this.#cursor.native.hadChecksum(sequence, checksum)
  }

  #mismatch(): Error {
    const { name, marksName, source } = this.stream
    return ringError(
      'ERR_RING_CORRUPT',
      `the stream ${name} has records from ${source} that ${this.writer.path} never had, as if the file had been ` +
        `restored from a copy. To send all that the file holds, which may repeat some, run: HDEL ${marksName} ${source}`,
    )
  }

  close(): void {
    this.isClosed = true
    const byStream = histories.get(this.writer) ?? new Map<string, History>()
    histories.set(this.writer, byStream.set(this.stream.name, this.progress.history))
    this.#consumer?.close()
    this.#cursor.native.close()
    this.leadership.close()
    this.writer.lookForRoom()
  }
}
