// `frames`: the messages of a stream of bytes.
import type { ByteSource, frames as declared, Needle } from '../../index'
import { bytesOfNeedle } from '../bytes/search'
import { checkBoolean, checkChoice, checkFunction, checkLimit, checkOptions, checkWhole } from '../common/checks'
import { invalidType, invalidValue } from '../common/errors'
import { BorrowedStream } from './borrowed'
import {
  DelimiterSplitter,
  FixedSplitter,
  HeaderSplitter,
  PREFIXES,
  PrefixSplitter,
  VarintSplitter,
  type Frame,
  type FrameSplitter,
  type SizeOf,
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
  'rest',
  'maxLength',
  'keepOpen',
  'idleTimeout',
  'signal',
] as const

const MOST_MARKERS = 16

/** A copy, as the caller may reuse theirs. */
function checkNeedle(name: string, needle: Needle): Uint8Array {
  const bytes = Uint8Array.from(bytesOfNeedle(name, needle))
  if (bytes.length === 0) throw invalidValue(name, 'at least one byte', needle)
  return bytes
}

function checkMarkers(marker: Needle | readonly Needle[]): Uint8Array[] {
  if (!Array.isArray(marker)) return [checkNeedle('marker', marker as Needle)]
  checkWhole('marker.length', marker.length, MOST_MARKERS, 1)
  const markers = Array.from(marker as Needle[], (each, index) => checkNeedle(`marker[${index}]`, each))
  return markers.sort((one, other) => one.length - other.length)
}

/** Which of the four framings the options choose. */
function checkFraming({ prefix, delimiter, header, size, marker, check, onSkip, rest }: FrameOptions): string {
  const sized = header === undefined && typeof size !== 'function' ? { size } : { header: header ?? size }
  const given = Object.entries({ prefix, delimiter, ...sized }).filter(([, value]) => value !== undefined)
  if (given.length !== 1) {
    const expectation = 'just one of prefix, delimiter, a size in bytes, or header with size'
    throw invalidValue('options', expectation, Object.fromEntries(given))
  }
  const [[framing]] = given
  if (marker !== undefined && framing !== 'header') {
    throw invalidValue('marker', 'left out unless header and size are given', marker)
  }
  if (rest !== undefined && framing !== 'delimiter' && framing !== 'size') {
    throw invalidValue('rest', 'left out unless a delimiter or a size in bytes is given', rest)
  }
  for (const [name, callback] of Object.entries({ check, onSkip }).filter(([, value]) => value !== undefined)) {
    if (marker === undefined) throw invalidValue(name, 'left out unless marker is given', callback)
    checkFunction(name, callback)
  }
  return framing
}

function splitterFor(options: FrameOptions): FrameSplitter {
  const { prefix, delimiter, header, size, marker, check, onSkip, rest = 'throw', maxLength = 2 ** 24 } = options
  const most = Math.min(checkLimit('maxLength', maxLength), Number.MAX_SAFE_INTEGER)
  const framing = checkFraming(options)
  const keepsRest = checkChoice('rest', rest, ['throw', 'keep']) === 'keep'
  if (framing === 'prefix') {
    const choice = checkChoice('prefix', prefix, [...(Object.keys(PREFIXES) as (keyof typeof PREFIXES)[]), 'varint'])
    return choice === 'varint' ? new VarintSplitter(most) : new PrefixSplitter(most, choice)
  }
  if (framing === 'delimiter') return new DelimiterSplitter(most, keepsRest, checkNeedle('delimiter', delimiter!))
  if (framing === 'size') return new FixedSplitter(checkWhole('size', size, most, 1), keepsRest)
  const sized = { header: checkWhole('header', header, Infinity, 1), size: checkFunction('size', size as SizeOf) }
  if (marker === undefined) return new HeaderSplitter(most, sized.header, sized.size)
  return new MarkerSplitter(most, { ...sized, markers: checkMarkers(marker), check, onSkip })
}

export function frames(source: ByteSource, options: FrameOptions): AsyncIterableIterator<Frame> & AsyncDisposable {
  if (options === undefined) throw invalidType('options', 'an object that says how frames are marked', options)
  const { keepOpen = false } = checkOptions(options, KNOWN)
  const splitter = splitterFor(options)
  const limits = checkLimits(options)
  return split(checkBoolean('keepOpen', keepOpen) ? new BorrowedStream(source) : openSource(source), splitter, limits)
}
