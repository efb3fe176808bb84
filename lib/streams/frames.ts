// `frames`: the messages of a stream of bytes.
import type { ByteSource, frames as declared, Needle } from '../../index'
import { bytesOfNeedle } from '../bytes/search'
import { checkBoolean, checkChoice, checkFunction, checkLimit, checkOptions, checkWhole } from '../common/checks'
import { invalidType, invalidValue } from '../common/errors'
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
import { MarkerSplitter } from './resynchronising'
import { checkLimits, split } from './splitting'

type FrameOptions = Parameters<typeof declared>[1]

const KNOWN = [
  'prefix',
  'delimiter',
  'header',
  'size',
  'marker',
  'check',
  'onSkip',
  'maxLength',
  'keepOpen',
  'idleTimeout',
  'signal',
] as const

/** A copy, as the caller may reuse theirs. */
function checkNeedle(name: string, needle: Needle): Uint8Array {
  const bytes = Uint8Array.from(bytesOfNeedle(name, needle))
  if (bytes.length === 0) throw invalidValue(name, 'at least one byte', needle)
  return bytes
}

function splitterFor(options: FrameOptions): FrameSplitter {
  const { prefix, delimiter, header, size, marker, check, onSkip, maxLength = 2 ** 24 } = options
  const most = Math.min(checkLimit('maxLength', maxLength), Number.MAX_SAFE_INTEGER)
  const given = Object.entries({ prefix, delimiter, header: header ?? size }).filter(([, value]) => value !== undefined)
  if (given.length !== 1) {
    throw invalidValue('options', 'just one of prefix, delimiter, or header with size', Object.fromEntries(given))
  }
  if (marker !== undefined && given[0][0] !== 'header') {
    throw invalidValue('marker', 'left out unless header and size are given', marker)
  }
  for (const [name, callback] of Object.entries({ check, onSkip }).filter(([, value]) => value !== undefined)) {
    if (marker === undefined) throw invalidValue(name, 'left out unless marker is given', callback)
    checkFunction(name, callback)
  }
  if (prefix !== undefined) {
    const choice = checkChoice('prefix', prefix, [...(Object.keys(PREFIXES) as (keyof typeof PREFIXES)[]), 'varint'])
    return choice === 'varint' ? new VarintSplitter(most) : new PrefixSplitter(most, choice)
  }
  if (delimiter !== undefined) return new DelimiterSplitter(most, checkNeedle('delimiter', delimiter))
  const sized = { header: checkWhole('header', header, Infinity, 1), size: checkFunction('size', size!) }
  if (marker === undefined) return new HeaderSplitter(most, sized.header, sized.size)
  return new MarkerSplitter(most, { ...sized, marker: checkNeedle('marker', marker), check, onSkip })
}

export function frames(source: ByteSource, options: FrameOptions): AsyncIterableIterator<Frame> {
  if (options === undefined) throw invalidType('options', 'an object that says how frames are marked', options)
  const { keepOpen = false } = checkOptions(options, KNOWN)
  const [splitter, limits] = [splitterFor(options), checkLimits(options)]
  return split(checkBoolean('keepOpen', keepOpen) ? new BorrowedStream(source) : openSource(source), splitter, limits)
}
