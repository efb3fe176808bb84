import { spawnSync } from 'node:child_process'
import { basename } from 'node:path'
import { version } from '../package.json'
import { run } from './shell'

function isPublished(name: string, flags: string[]): boolean {
  const found = spawnSync('npm', ['view', `${name}@${version}`, 'version', ...flags], { encoding: 'utf8' })
  return found.status === 0 && found.stdout.trim() === version
}

/** In order. A version cannot be published twice, so a release that was cut short skips what it has done. */
export function publish(tarballs: string[], flags: string[]): void {
  const tag = version.includes('-') ? 'next' : 'latest'
  for (const tarball of tarballs) {
    const name = basename(tarball, `-${version}.tgz`)
    if (!flags.includes('--dry-run') && isPublished(name, flags)) console.log(`Already published: ${name}`)
    else run('npm', ['publish', tarball, '--access', 'public', '--tag', tag, ...flags])
  }
}
