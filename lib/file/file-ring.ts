import type { Writable } from 'node:stream'
import type { InspectOptions } from 'node:util'
import type { CodecOptions, FileReadOptions, FileRingOptions, Message, WaitOptions } from '../../index'
import { contentsOf } from '../codecs/batch'
import { checkCodec, type Coder } from '../codecs/codecs'
import { contentOf, type Content } from '../codecs/contents'
import { checkOptions, checkWhole } from '../common/checks'
import { invalidType, tooManyToPush } from '../common/errors'
import { dispose, inspectCustom } from '../common/host'
import { showState, tag } from '../common/inspect'
import { checkWritable, RecordStream } from '../history/writable'
import { groupOf } from '../waiting/aborting'
import { checkConsumer } from './consumers'
import { FileReader } from './file-reader'
import { FileWriter } from './file-writer'
import { infoOf, type Info } from './info'
import { checkPath } from './paths'
import { settingsOf, warnOfUnmet } from './settings'

type WithCodec<T> = Partial<CodecOptions<T>>

/** Gives `forward` the writer behind a ring. */
export let writerOf: (ring: unknown) => FileWriter

export class FileRing<T = Message> {
  readonly #writer: FileWriter
  readonly #coder: Coder<T> | undefined

  static {
    tag(this.prototype, 'FileRing')
    writerOf = (ring) => {
      if (typeof ring === 'object' && ring !== null && #writer in ring) return ring.#writer
      throw invalidType('ring', 'a FileRing', ring)
    }
  }

  private constructor(writer: FileWriter, coder: Coder<T> | undefined) {
    if (!(writer instanceof FileWriter)) throw new TypeError('use FileRing.open, not new FileRing')
    this.#writer = writer
    this.#coder = coder
  }

  static open(path: string | URL, options?: FileRingOptions & { codec?: undefined }): FileRing
  static open(path: string | URL, options: FileRingOptions & { codec: 'text' }): FileRing<string>
  static open<T = unknown>(path: string | URL, options: FileRingOptions & CodecOptions<T>): FileRing<T>
  static open<T>(path: string | URL, options?: FileRingOptions & WithCodec<T>): FileRing<T> {
    const known = checkOptions(options, [
      'capacity',
      'overflow',
      'syncAfter',
      'mode',
      'shared',
      'resize',
      'times',
      'consumers',
      'codec',
    ])
    const coder = checkCodec(known.codec)
    const absolute = checkPath(path)
    const settings = settingsOf(known)
    const writer = new FileWriter(absolute, settings)
    warnOfUnmet(absolute, settings, writer.state)
    return new FileRing(writer, coder)
  }

  static read(path: string | URL, options?: FileReadOptions & { codec?: undefined }): FileReader<Buffer<ArrayBuffer>>
  static read(path: string | URL, options: FileReadOptions & { codec: 'text' }): FileReader<string>
  static read<T = unknown>(path: string | URL, options: FileReadOptions & CodecOptions<T>): FileReader<T>
  static read<T>(path: string | URL, options?: FileReadOptions & WithCodec<T>): FileReader<T> {
    const known = checkOptions(options, [
      'from',
      'last',
      'id',
      'synced',
      'since',
      'until',
      'consumer',
      'signal',
      'codec',
    ])
    const { from, last, id, synced, since, until, consumer, signal, codec } = known
    return new FileReader(
      checkPath(path),
      { from, last, id, synced, since, until, consumer, signal },
      checkCodec(codec),
    )
  }

  static info(path: string | URL): Info {
    return infoOf(checkPath(path))
  }

  get path(): string {
    return this.#writer.path
  }

  get id(): string {
    return this.#writer.state.id
  }

  get capacity(): number {
    return this.#writer.state.capacity
  }

  get times(): boolean {
    return this.#writer.state.hasTimes
  }

  get maxRecordSize(): number {
    return this.#writer.state.longestRecord
  }

  get offset(): number {
    return this.#writer.count('first')
  }

  get next(): number {
    return this.#writer.count('next')
  }

  get synced(): number {
    return this.#writer.count('synced')
  }

  get used(): number {
    return this.#writer.count('used')
  }

  get dropped(): number {
    return this.#writer.dropped
  }

  #contentOf(record: T): Content {
    const content = contentOf(this.#coder === undefined ? record : this.#coder.encode(record), 'record')
    this.#writer.checkLength('record', content)
    return content
  }

  push(record: T): boolean {
    if (arguments.length > 1) throw tooManyToPush(arguments.length)
    return this.#writer.push(this.#contentOf(record))
  }

  pushAll(records: readonly T[]): number {
    if (!Array.isArray(records)) throw invalidType('records', 'an array', records)
    this.#writer.check()
    const contents = contentsOf('records', records as T[], this.#coder)
    for (const content of contents) this.#writer.checkLength('each of records', content)
    return this.#writer.pushAll(contents)
  }

  send(record: T, options?: WaitOptions): Promise<number> {
    try {
      const group = groupOf(options)
      return this.#writer.send(this.#contentOf(record), group)
    } catch (error) {
      return Promise.reject(error)
    }
  }

  release(position: number): void {
    this.#writer.release(checkWhole('position', position, this.next))
  }

  consumers(): { name: string; position: number; lag: number }[] {
    return this.#writer.consumers().map(({ name, position, lag }) => ({ name, position, lag }))
  }

  removeConsumer(name: string): boolean {
    return this.#writer.removeConsumer(checkConsumer('name', name))
  }

  sync(): Promise<void> {
    return this.#writer.sync()
  }

  syncSync(): void {
    this.#writer.syncSync()
  }

  writable(options?: { lines?: boolean | undefined }): Writable {
    const lines = checkWritable(this, this.#coder, options)
    this.#writer.check()
    return new RecordStream(this.#writer, lines)
  }

  close(): void {
    this.#writer.close()
  }

  [dispose](): void {
    this.close()
  }

  [inspectCustom](depth: number | null, options: InspectOptions): string {
    const { path, capacity, offset, next, synced } = this
    return showState(this, options, depth, () => ({ path, capacity, offset, next, synced }))
  }
}
