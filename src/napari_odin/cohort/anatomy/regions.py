"""The regions of one hemisphere of the common atlases, in each atlas's own order."""


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


DESIKAN = _words("""
    bankssts caudalanteriorcingulate caudalmiddlefrontal cuneus entorhinal fusiform
    inferiorparietal inferiortemporal isthmuscingulate lateraloccipital lateralorbitofrontal
    lingual medialorbitofrontal middletemporal parahippocampal paracentral parsopercularis
    parsorbitalis parstriangularis pericalcarine postcentral posteriorcingulate precentral
    precuneus rostralanteriorcingulate rostralmiddlefrontal superiorfrontal superiorparietal
    superiortemporal supramarginal frontalpole temporalpole transversetemporal insula
""")

DESTRIEUX = _words("""
    G_and_S_frontomargin G_and_S_occipital_inf G_and_S_paracentral G_and_S_subcentral
    G_and_S_transv_frontopol G_and_S_cingul-Ant G_and_S_cingul-Mid-Ant G_and_S_cingul-Mid-Post
    G_cingul-Post-dorsal G_cingul-Post-ventral G_cuneus G_front_inf-Opercular
    G_front_inf-Orbital G_front_inf-Triangul G_front_middle G_front_sup G_Ins_lg_and_S_cent_ins
    G_insular_short G_occipital_middle G_occipital_sup G_oc-temp_lat-fusifor
    G_oc-temp_med-Lingual G_oc-temp_med-Parahip G_orbital G_pariet_inf-Angular
    G_pariet_inf-Supramar G_parietal_sup G_postcentral G_precentral G_precuneus G_rectus
    G_subcallosal G_temp_sup-G_T_transv G_temp_sup-Lateral G_temp_sup-Plan_polar
    G_temp_sup-Plan_tempo G_temporal_inf G_temporal_middle Lat_Fis-ant-Horizont
    Lat_Fis-ant-Vertical Lat_Fis-post Pole_occipital Pole_temporal S_calcarine S_central
    S_cingul-Marginalis S_circular_insula_ant S_circular_insula_inf S_circular_insula_sup
    S_collat_transv_ant S_collat_transv_post S_front_inf S_front_middle S_front_sup
    S_interm_prim-Jensen S_intrapariet_and_P_trans S_oc_middle_and_Lunatus
    S_oc_sup_and_transversal S_occipital_ant S_oc-temp_lat S_oc-temp_med_and_Lingual
    S_orbital_lateral S_orbital_med-olfact S_orbital-H_Shaped S_parieto_occipital S_pericallosal
    S_postcentral S_precentral-inf-part S_precentral-sup-part S_suborbital S_subparietal
    S_temporal_inf S_temporal_sup S_temporal_transverse
""")

AAL_CEREBRUM = _words("""
    Precentral Frontal_Sup Frontal_Sup_Orb Frontal_Mid Frontal_Mid_Orb Frontal_Inf_Oper
    Frontal_Inf_Tri Frontal_Inf_Orb Rolandic_Oper Supp_Motor_Area Olfactory Frontal_Sup_Medial
    Frontal_Med_Orb Rectus Insula Cingulum_Ant Cingulum_Mid Cingulum_Post Hippocampus
    ParaHippocampal Amygdala Calcarine Cuneus Lingual Occipital_Sup Occipital_Mid Occipital_Inf
    Fusiform Postcentral Parietal_Sup Parietal_Inf SupraMarginal Angular Precuneus
    Paracentral_Lobule Caudate Putamen Pallidum Thalamus Heschl Temporal_Sup Temporal_Pole_Sup
    Temporal_Mid Temporal_Pole_Mid Temporal_Inf
""")

AAL_CEREBELLUM = _words("""
    Cerebelum_Crus1 Cerebelum_Crus2 Cerebelum_3 Cerebelum_4_5 Cerebelum_6 Cerebelum_7b
    Cerebelum_8 Cerebelum_9 Cerebelum_10
""")

AAL_VERMIS = _words("""
    Vermis_1_2 Vermis_3 Vermis_4_5 Vermis_6 Vermis_7 Vermis_8 Vermis_9 Vermis_10
""")

HCP_MMP = _words("""
    V1 MST V6 V2 V3 V4 V8 4 3b FEF PEF 55b V3A RSC POS2 V7 IPS1 FFC V3B LO1 LO2 PIT MT A1 PSL
    SFL PCV STV 7Pm 7m POS1 23d v23ab d23ab 31pv 5m 5mv 23c 5L 24dd 24dv 7AL SCEF 6ma 7Am 7PL
    7PC LIPv VIP MIP 1 2 3a 6d 6mp 6v p24pr 33pr a24pr p32pr a24 d32 8BM p32 10r 47m 8Av 8Ad 9m
    8BL 9p 10d 8C 44 45 47l a47r 6r IFJa IFJp IFSp IFSa p9-46v 46 a9-46v 9-46d 9a 10v a10p 10pp
    11l 13l OFC 47s LIPd 6a i6-8 s6-8 43 OP4 OP1 OP2-3 52 RI PFcm PoI2 TA2 FOP4 MI Pir AVI AAIC
    FOP1 FOP3 FOP2 PFt AIP EC PreS H ProS PeEc STGa PBelt A5 PHA1 PHA3 STSda STSdp STSvp TGd
    TE1a TE1p TE2a TF TE2p PHT PH TPOJ1 TPOJ2 TPOJ3 DVT PGp IP2 IP1 IP0 PFop PF PFm PGi PGs V6A
    VMV1 VMV3 PHA2 V4t FST V3CD LO3 VMV2 31pd 31a VVC 25 s32 pOFC PoI1 Ig FOP5 p10p p47r TGv
    MBelt LBelt A4 STSva TE1m PI a32pr p24
""")

SUBCORTEX = _words("""
    Thalamus Caudate Putamen Pallidum Hippocampus Amygdala Accumbens
""")

TIAN_S1 = _words("""
    Hippocampus Amygdala Thalamus_posterior Thalamus_anterior Accumbens Pallidum Putamen Caudate
""")
