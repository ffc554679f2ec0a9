import { createServer } from 'node:http'
import express from 'express'
import { headgate } from '../../dist/express/index.js'
import { routes } from '../routes.js'

export const server = createServer(express().use(headgate({ routes, strict: true })))
