// Just enough of an npm registry, on loopback, to publish to and install from. It prints its port, and ends with its
// standard input. Like the real one it takes a while to serve what it is given: first the listing, and later the tarball.
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { json } from 'node:stream/consumers'

interface Publication {
  versions: Record<string, { optionalDependencies?: Record<string, string> }>
  _attachments: Record<string, { data: string }>
}

const LAG_MS = 1500

const files = new Map<string, { contents: string | Buffer; from: number }>()
const isServed = (path: string): boolean => Date.now() >= (files.get(path)?.from ?? Infinity)

/** An install in the gap would get no binary, so here that fails the release. */
function unservedNeed({ versions }: Pick<Publication, 'versions'>): string | undefined {
  const needs = Object.values(versions).flatMap(({ optionalDependencies = {} }) => Object.entries(optionalDependencies))
  return needs.find(([name, version]) => !isServed(`/${name}/-/${name}-${version}.tgz`))?.[0]
}

const server = createServer(async (request, response) => {
  const path = decodeURIComponent(request.url!.split('?')[0])
  const refuse = (status: number, error: string): unknown => response.writeHead(status).end(JSON.stringify({ error }))
  if (request.method !== 'PUT')
    return isServed(path) ? response.end(files.get(path)!.contents) : refuse(404, 'Not found')
  const { _attachments: tarballs, ...listing } = (await json(request)) as Publication
  if (files.has(path)) return refuse(403, 'You cannot publish over the previously published versions')
  const need = unservedNeed(listing)
  if (need !== undefined) return refuse(400, `${need} is not served yet`)
  // The main package is installed straight away.
  const lag = path.startsWith('/@') ? LAG_MS : 0
  files.set(path, { contents: JSON.stringify(listing), from: Date.now() + lag })
  for (const [name, { data }] of Object.entries(tarballs)) {
    files.set(`${path}/-/${name}`, { contents: Buffer.from(data, 'base64'), from: Date.now() + 5 * lag })
  }
  return response.end('{}')
})

server.listen(0, '127.0.0.1', () => console.log((server.address() as AddressInfo).port))
process.stdin.resume().on('end', () => process.exit())
