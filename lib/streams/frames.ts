// `frames`: the messages of a stream of bytes.
import type { ByteSource, Framing, WaitOptions } from '../../index'
import { bytesOfNeedle } from '../bytes/search'
import { checkBoolean, checkChoice, checkFunction, checkLimit, checkOptions, checkWhole } from '../common/checks'
import { invalidType, invalidValue } from '../common/errors'
import { checkSignal } from '../waiting/signals'
import { BorrowedStream } from './borrowed'
import {
  DelimiterSplitter,
  HeaderSplitter,
  PREFIXES,
  PrefixSplitter,
  VarintSplitter,
  type Frame,
  type FrameSplitter,
} from './framings'
import { openSource } from './open-source'
import { split } from './splitting'

type FrameOptions = Framing & WaitOptions & { maxLength?: number | undefined; keepOpen?: boolean | undefined }

function splitterFor({ prefix, delimiter, header, size, maxLength = 2 ** 24 }: Partial<FrameOptions>): FrameSplitter {
  const most = Math.min(checkLimit('maxLength', maxLength), Number.MAX_SAFE_INTEGER)
  const given = Object.entries({ prefix, delimiter, header: header ?? size }).filter(([, value]) => value !== undefined)
  if (given.length !== 1) {
    throw invalidValue('options', 'just one of prefix, delimiter, or header with size', Object.fromEntries(given))
  }
  if (prefix !== undefined) {
    const choice = checkChoice('prefix', prefix, [...(Object.keys(PREFIXES) as (keyof typeof PREFIXES)[]), 'varint'])
    return choice === 'varint' ? new VarintSplitter(most) : new PrefixSplitter(most, choice)
  }
  if (delimiter === undefined) {
    return new HeaderSplitter(most, checkWhole('header', header, Infinity, 1), checkFunction('size', size!))
  }
  const bytes = Uint8Array.from(bytesOfNeedle('delimiter', delimiter))
  if (bytes.length === 0) throw invalidValue('delimiter', 'at least one byte', delimiter)
  return new DelimiterSplitter(most, bytes)
}

export function frames(source: ByteSource, options: FrameOptions): AsyncIterableIterator<Frame> {
  if (options === undefined) throw invalidType('options', 'an object that says how frames are marked', options)
  const known = ['prefix', 'delimiter', 'header', 'size', 'maxLength', 'keepOpen', 'signal'] as const
  const { keepOpen = false, signal } = checkOptions(options, known)
  const splitter = splitterFor(options)
  checkSignal(signal)
  return split(checkBoolean('keepOpen', keepOpen) ? new BorrowedStream(source) : openSource(source), splitter, signal)
}
