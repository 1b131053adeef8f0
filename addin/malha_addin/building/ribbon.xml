<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<customUI xmlns="http://schemas.microsoft.com/office/2009/07/customui">
  <ribbon>
    <tabs>
      <tab id="malhaTab" label="Malha">
        <group id="malhaNetwork" label="Montar a malha">
          <button id="malhaNew" label="Nova planilha" imageMso="FileNew" size="normal" onAction="MalhaOnFreeAction" tag="nova"
                  supertip="Abre uma planilha em branco, com todas as abas e as instruções."/>
          <menu id="malhaExamples" label="Exemplo" imageMso="FileOpen" size="normal"
                supertip="Abre uma malha fictícia, pronta para otimizar.">
            <button id="malhaGas" label="GLP" imageMso="FileOpen" onAction="MalhaOnFreeAction" tag="exemplo-glp"
                    supertip="Um produto, com navios e dutos."/>
            <button id="malhaProducts" label="Multiproduto" imageMso="FileOpen" onAction="MalhaOnFreeAction" tag="exemplo-multiproduto"
                    supertip="Vários produtos e modais."/>
          </menu>
          <button id="malhaComplete" label="Completar rede" imageMso="TableInsert" size="normal" onAction="MalhaOnComplete" tag="completar"
                  supertip="Propõe as rotas, os lotes e os tempos de viagem que faltam. Pede confirmação e não muda o que você digitou."/>
        </group>
        <group id="malhaData" label="1. Atualizar">
          <splitButton id="malhaCycle" size="large">
            <button id="malhaWeek" label="Iniciar semana" imageMso="DateAndTimeInsert" onAction="MalhaOnWeek" tag="semana"
                    supertip="Pede a data e, se houver, os arquivos de estoques medidos e de movimentos. Abre uma cópia desta planilha, pronta para Otimizar."/>
            <menu id="malhaOtherCycles">
              <button id="malhaNextMonth" label="Próximo mês" imageMso="DateAndTimeInsert" onAction="MalhaOnNextMonth" tag="proximo-mes"
                      supertip="Cria uma cópia desta planilha para o próximo ciclo, com as suas abas e fórmulas."/>
            </menu>
          </splitButton>
          <menu id="malhaImport" label="Importar" imageMso="ImportTextFile" size="large"
                supertip="Traz números de um CSV ou de uma planilha, como saíram da ANP ou do ERP. Pede confirmação e guarda uma cópia da tabela.">
            <button id="malhaImportMovements" label="Movimentos" imageMso="ImportTextFile" onAction="MalhaOnImport" tag="importar-movimentos"
                    supertip="O que aconteceu com os lotes publicados: saídas, volumes, chegadas e cancelamentos."/>
            <button id="malhaImportStocks" label="Estoques" imageMso="ImportTextFile" onAction="MalhaOnImport" tag="importar-estoque"
                    supertip="Estoques medidos, para a aba Estoques iniciais."/>
            <button id="malhaImportDemand" label="Demanda" imageMso="ImportTextFile" onAction="MalhaOnImport" tag="importar-demanda"
                    supertip="Vendas ou previsão de vendas, para a aba Balanços."/>
            <button id="malhaImportProduction" label="Produção" imageMso="ImportTextFile" onAction="MalhaOnImport" tag="importar-producao"
                    supertip="Produção, para a aba Balanços."/>
            <button id="malhaImportOptions" label="Com opções" imageMso="Filter" onAction="MalhaOnImportWithOptions"
                    supertip="Importa com um filtro, ou sem zerar os locais que o arquivo não traz."/>
          </menu>
          <button id="malhaValidate" label="Validar" imageMso="DataValidation" size="large" onAction="MalhaOnBookAction" tag="validar"
                  supertip="Procura erros nos dados e lista cada um na aba Problemas, com um link para a célula."/>
        </group>
        <group id="malhaPlan" label="2. Planejar">
          <button id="malhaOptimize" label="Otimizar" imageMso="MacroPlay" size="large" onAction="MalhaOnBookAction" tag="otimizar"
                  supertip="Calcula o plano de menor custo e mantém os lotes marcados em Fixar. Se já há um plano, só muda os Dias estáveis quando compensa. O Excel continua livre."/>
          <button id="malhaStop" label="Parar" imageMso="CancelRequest" size="large" onAction="MalhaOnStop"
                  supertip="Encerra o cálculo e traz o melhor plano encontrado até agora."/>
          <button id="malhaSimulate" label="Simular" imageMso="CalculateNow" size="large" onAction="MalhaOnBookAction" tag="simular"
                  supertip="Confere a aba Programação como você a deixou: estoques, custo e regras quebradas."/>
          <button id="malhaImprove" label="Melhorar plano" imageMso="Refresh" size="normal" onAction="MalhaOnBookAction" tag="melhorar"
                  supertip="Otimiza a partir da aba Programação, em vez de começar do zero."/>
          <menu id="malhaModes" label="Outros modos" imageMso="Repeat" size="normal"
                supertip="Outras maneiras de otimizar.">
            <button id="malhaAfresh" label="Otimizar do zero" imageMso="Repeat" onAction="MalhaOnBookAction" tag="do-zero"
                    supertip="Faz um plano novo, sem se prender ao atual. Só ficam os lotes comprometidos, os fixados e os dias congelados."/>
            <button id="malhaLevels" label="Por níveis" imageMso="OrganizationChartInsert" onAction="MalhaOnBookAction" tag="niveis"
                    supertip="Planeja em três níveis: Balanço Brasil, Regiões e Atendimento."/>
          </menu>
        </group>
        <group id="malhaAnalysis" label="3. Analisar">
          <button id="malhaCauses" label="Causas" imageMso="TracePrecedents" size="large" onAction="MalhaOnBookAction" tag="causas"
                  supertip="Explica por que cada tanque sai dos limites."/>
          <button id="malhaBottlenecks" label="Gargalos" imageMso="Filter" size="large" onAction="MalhaOnBookAction" tag="gargalos"
                  supertip="Mostra os dutos, terminais e tanques cuja ampliação mais economizaria."/>
          <button id="malhaScenarios" label="Cenários" imageMso="WhatIfAnalysisMenu" size="large" onAction="MalhaOnBookAction" tag="cenarios"
                  supertip="Resolve cada cenário da aba Cenários e os compara com a base."/>
          <button id="malhaRisk" label="Risco" imageMso="ErrorChecking" size="large" onAction="MalhaOnBookAction" tag="risco"
                  supertip="Simula o plano muitas vezes, com atrasos de navios e erros de previsão."/>
        </group>
        <group id="malhaSend" label="4. Enviar">
          <button id="malhaPublish" label="Publicar" imageMso="FileSendAsAttachment" size="large" onAction="MalhaOnPublish" tag="publicar"
                  supertip="Grava em uma pasta as ordens de cada local e dos navios, e guarda o que foi enviado na aba Plano publicado."/>
        </group>
        <group id="malhaSupport" label="Suporte">
          <button id="malhaResults" label="Resultados" imageMso="FileOpen" size="normal" onAction="MalhaOnResults"
                  supertip="Abre a pasta das planilhas novas e dos resultados que não puderam entrar na sua planilha."/>
          <button id="malhaDiagnose" label="Diagnóstico" imageMso="Info" size="normal" onAction="MalhaOnFreeAction" tag="diagnostico"
                  supertip="Confere a instalação e diz o que corrigir."/>
          <button id="malhaSelfTest" label="Autoteste" imageMso="AcceptInvitation" size="normal" onAction="MalhaOnSelfTest" tag="autoteste"
                  supertip="Experimenta o Malha em uma planilha de rascunho e gera um relatório para o suporte. Leva alguns minutos."/>
          <button id="malhaHelp" label="Ajuda" imageMso="Help" size="normal" onAction="MalhaOnHelp"
                  supertip="Abre o guia do planejador. Não precisa de internet."/>
        </group>
      </tab>
    </tabs>
  </ribbon>
</customUI>
