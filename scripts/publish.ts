import { spawnSync } from 'node:child_process'
import { version } from '../package.json'
import { capture, run } from './shell'

function isPublished(name: string, flags: string[]): boolean {
  const found = spawnSync('npm', ['view', `${name}@${version}`, 'version', ...flags], { encoding: 'utf8' })
  return found.status === 0 && found.stdout.trim() === version
}

function nameOf(tarball: string): string {
  return (JSON.parse(capture('tar', ['-xzOf', tarball, 'package/package.json'])) as { name: string }).name
}

/**
 * In order. npm refuses a version that is published, even in a dry run, so those are skipped: a release that was cut
 * short can be run again, and the rehearsal passes until the next bump.
 */
export function publish(tarballs: string[], flags: string[]): void {
  const tag = version.includes('-') ? 'next' : 'latest'
  for (const tarball of tarballs) {
    const name = nameOf(tarball)
    if (isPublished(name, flags)) console.log(`Already published: ${name}`)
    else run('npm', ['publish', tarball, '--access', 'public', '--tag', tag, ...flags])
  }
}
