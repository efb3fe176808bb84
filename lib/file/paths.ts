import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { invalidType, invalidValue, ringError } from '../common/errors'

/** Absolute, so that it means the same after `process.chdir`. A URL may be a test environment's own kind. */
export function checkPath(path: string | URL): string {
  const isUrl = typeof (path as URL | undefined)?.href === 'string'
  if (typeof path !== 'string' && !isUrl) throw invalidType('path', 'a string or a file: URL', path)
  if (isUrl && (path as URL).protocol !== 'file:') throw invalidValue('path', 'a string or a file: URL', String(path))
  const text = isUrl ? fileURLToPath(String(path)) : (path as string)
  if (text === '' || text.includes('\0')) throw invalidValue('path', 'the name of a file', text)
  return resolve(text)
}

export const ringGone = (path: string): Error =>
  ringError('ERR_RING_NOT_FOUND', `the ring at ${path} has been removed or replaced`)
