import type { FileRing } from '../../index'
import type { ForwardOptions } from '../../redis'
import { checkBoolean, checkFunction, checkLimit, checkOptions } from '../common/checks'
import { invalidType, invalidValue, ringError } from '../common/errors'
import { checkConsumer } from '../file/consumers'
import { writerOf } from '../file/file-ring'
import type { FileWriter } from '../file/file-writer'
import { checkClient } from './clients'
import { Copier } from './copier'
import { Forwarder } from './forwarder'
import { Stream } from './stream'

const latestCopiers = new WeakMap<FileWriter, Copier>()

export function forward<T>(ring: FileRing<T>, options: ForwardOptions): Forwarder {
  const writer = writerOf(ring)
  const known = checkOptions(options, ['client', 'stream', 'maxLength', 'release', 'consumer', 'onError'])
  const { stream, maxLength = Infinity, release = true, consumer, onError } = known
  const client = checkClient(known.client)
  if (typeof stream !== 'string') throw invalidType('stream', 'a string', stream)
  if (stream === '') throw invalidValue('stream', 'a key', stream)
  checkLimit('maxLength', maxLength, Number.MAX_SAFE_INTEGER, 1)
  checkBoolean('release', release)
  if (consumer !== undefined) checkConsumer('consumer', consumer)
  if (onError !== undefined) checkFunction('onError', onError)
  if (latestCopiers.get(writer)?.isClosed === false) {
    throw ringError('ERR_RING_IN_USE', `the ring at ${writer.path} already has a forwarder; close that first`)
  }
  const releases = release && writer.overflow() === 'reject' && consumer === undefined
  if (releases && writer.consumers().length > 0) {
    const expected = `one of the consumers of ${writer.path}, unless release is false, or the others would lose records`
    throw invalidType('consumer', expected, consumer)
  }
  const target = new Stream(client, stream, writer.state.id, maxLength)
  const copier = new Copier(writer, target, releases, consumer)
  latestCopiers.set(writer, copier)
  return new Forwarder(copier, onError)
}
